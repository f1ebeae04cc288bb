"""Draws the pictures of the manual's task pages into a folder, which is by default docs/figures."""

import sys
from pathlib import Path

import optcensus as oc

HERE = Path(__file__).parent
folder = Path(sys.argv[1]) if sys.argv[1:] else HERE.parent / "docs" / "figures"
rugged = oc.solve(oc.problems.NK(20, 4), "best", search="descent", seed=1)
tours = oc.solve(
    oc.problems.load(HERE / "instances" / "cities60.tsp"), "best", search="descent", budget=3000, seed=1
)
instances = ["labs:8", "labs:16", "labs:24", "nk:20,2", "nk:20,12", HERE / "instances" / "johnson8-4-4.clq"]
figures = {
    "best": oc.plots.best_by_run(rugged),
    "labs16": oc.plots.overview(oc.solve(oc.problems.LABS(16), seed=1)),
    "restarts": oc.plots.restarts(tours),
    "compare": oc.plots.comparison(oc.compare(HERE / "instances" / "routes.csv")),
    "hardness": oc.plots.hardness(oc.classify({Path(name).name: name for name in instances}, seed=1)),
}
for name, picture in figures.items():
    picture.figure.savefig(folder / f"{name}.png", dpi=90, bbox_inches="tight")
    print(f"{name}.png")
