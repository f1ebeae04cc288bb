"""The pictures can be read: counts have whole ticks, and no legend hides a line."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import optcensus as oc
from optcensus.stop import MaxRuns
from support import ROOT

COUNTS = ("runs", "optima", "rank", "restarts", "runs, best first")
PICTURES = {
    "two optima": lambda: oc.plots.overview(oc.solve(lambda rng: rng.integers(2), MaxRuns(4), seed=1)),
    "no repeats": lambda: oc.plots.overview(oc.solve(lambda rng: rng.gamma(3), "best", budget=20, seed=1)),
    "many runs": lambda: oc.plots.overview(oc.solve(oc.problems.LABS(16), seed=1)),
    "a race": lambda: oc.plots.comparison(oc.compare(ROOT / "examples/instances/routes.csv", seconds=False)),
    "classes": lambda: oc.plots.hardness(oc.classify(["labs:8", "labs:16"], seed=1)),
}


@pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")
@pytest.mark.parametrize("name", PICTURES)
def test_counts_have_whole_ticks_and_legends_stand_clear(name):
    figure = PICTURES[name]()
    FigureCanvasAgg(figure).draw()
    legends = [axes.get_legend().get_window_extent() for axes in figure.axes if axes.get_legend()]
    assert legends
    for axes in figure.axes:
        taken = axes.get_window_extent(), axes.xaxis.label.get_window_extent()
        assert not any(legend.overlaps(box) for legend in legends for box in taken)
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_label_text() in COUNTS:
                low, high = axis.get_view_interval()
                ticks = np.array([tick for tick in axis.get_majorticklocs() if low <= tick <= high])
                assert len(ticks) and (ticks == ticks.round()).all(), (axes.get_title("left"), ticks)
                assert not any(label.get_text() for label in axis.get_minorticklabels())
