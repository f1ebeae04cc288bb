"""The pictures can be read: counts have whole ticks, and no legend hides a line."""

from unittest import mock

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import optcensus as oc
from optcensus.stop import MaxRuns
from support import ROOT, cli

COUNTS = ("runs", "optima", "rank", "restarts", "runs, best first")
LONG_NAMES = [f"./solve --cooling geometric --neighbourhood or-opt --kicks {n}" for n in (5, 500)] + ["_base"]
PICTURES = {
    "two optima": lambda: oc.plots.overview(oc.solve(lambda rng: rng.integers(2), MaxRuns(4), seed=1)),
    "one run": lambda: oc.plots.overview(oc.solve(lambda _: 3, "best", budget=1)),
    "long names": lambda: oc.plots.comparison(race_of(LONG_NAMES)),
    "no repeats": lambda: oc.plots.overview(oc.solve(lambda rng: rng.gamma(3), "best", budget=20, seed=1)),
    "many runs": lambda: oc.plots.overview(oc.solve(oc.problems.LABS(16), seed=1)),
    "a race": lambda: oc.plots.comparison(oc.compare(ROOT / "examples/instances/routes.csv", seconds=False)),
    "classes": lambda: oc.plots.hardness(oc.classify(["labs:8", "labs:16"], seed=1)),
}


def race_of(names):
    return oc.compare({"solver": names * 4, "cost": list(range(4 * len(names)))[::-1]})


@pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")
@pytest.mark.parametrize("name", PICTURES)
def test_counts_have_whole_ticks_and_legends_stand_clear(name):
    figure = PICTURES[name]()
    FigureCanvasAgg(figure).draw()
    legends = [axes.get_legend().get_window_extent() for axes in figure.axes if axes.get_legend()]
    assert legends and all(0 <= legend.x0 < legend.x1 <= figure.bbox.x1 for legend in legends)
    for axes in figure.axes:
        taken = axes.get_window_extent(), axes.xaxis.label.get_window_extent()
        assert not any(legend.overlaps(box) for legend in legends for box in taken)
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_label_text() in COUNTS:
                low, high = axis.get_view_interval()
                ticks = np.array([tick for tick in axis.get_majorticklocs() if low <= tick <= high])
                assert len(ticks) and (ticks == ticks.round()).all(), (axes.get_title("left"), ticks)
                assert not any(label.get_text() for label in axis.get_minorticklabels())


@pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")
def test_every_solver_has_an_entry_and_a_look_of_its_own():
    names = [*LONG_NAMES, *"abcdefghi"]
    legend = oc.plots.comparison(race_of(names)).axes[0].get_legend()
    assert {" ".join(text.get_text().split()) for text in legend.get_texts()} == set(names)
    assert len({(line.get_color(), line.get_marker()) for line in legend.get_lines()}) == len(names)


def test_the_curve_of_a_huge_tally_ends_at_its_best(write, tmp_path):
    tally = write("a.csv", "optimum,value,count\na,1,5\nb,2,1000000000\nc,3,3000000000\n")
    with mock.patch.object(Figure, "savefig", autospec=True) as save:
        cli("estimate", tally, "--plot", tmp_path / "a.png")
    assert save.call_args.args[0].axes[0].lines[0].get_ydata()[-1] == 1


def test_a_frame_is_no_result():
    with pytest.raises(TypeError, match="estimate --plot"):
        oc.plots.overview(oc.estimate(list("aab")))
