"""How many runs the rule "best" spends, and how often it has the best, beside fixed numbers of restarts."""

import numpy as np
import polars as pl

import optcensus as oc
from common import geometric_mean, table
from sources import sources

STREAMS = 200
rng = np.random.default_rng(1)


def search(source):
    """The runs spent, whether the rule held, and whether the best was among them."""
    picks = source.picks(rng)
    log = pl.DataFrame({"value": source.values[picks]} | ({"optimum": picks} if source.has_optima else {}))
    stop = oc.estimate(log, stop="best", bootstrap=False)["stop_run"].item()
    return stop or len(picks), stop is not None, source.is_best(source.values[picks[:stop]].min())


print(f"Means over {STREAMS} streams. The fixed restarts cost as many runs as the rule did on that source.")
row = table("source", "share of the best", "runs", "stopped", "had the best", "fixed restarts had it")
kinds = {"landscapes": [], "solvers whose best repeats": [], "solvers whose best came once": []}
for source in sources():
    runs, stopped, had = np.mean([search(source) for _ in range(STREAMS)], axis=0)
    row(
        source.name,
        f"{source.share:.2%}",
        runs,
        *(f"{x:.0%}" for x in (stopped, had, source.chance_in(runs))),
    )
    list(kinds.values())[0 if source.has_optima else 1 if source.repeats else 2].append(
        (source, runs, stopped, had)
    )

row = table(
    "sources", "restarts", "mean runs", "runs x share", "stopped", "had the best", "on the worst source"
)
for kind, results in kinds.items():
    members, runs, stopped, had = zip(*results, strict=True)
    shares = np.array([source.share for source in members])
    plans = {
        'the rule "best"': (runs, had),
        "fixed for each source": (
            runs,
            [source.chance_in(n) for source, n in zip(members, runs, strict=True)],
        ),
        "one fixed number": (
            [np.mean(runs)] * len(runs),
            [source.chance_in(np.mean(runs)) for source in members],
        ),
        "100": ([100] * len(runs), [source.chance_in(100) for source in members]),
    }
    for plan, (costs, chances) in plans.items():
        held = f"{np.mean(stopped):.1%}" if chances is had else ""
        cost = geometric_mean(np.array(costs) * shares)
        row(
            f"{len(members)} {kind}",
            plan,
            np.mean(costs),
            cost,
            held,
            f"{np.mean(chances):.1%}",
            f"{min(chances):.0%}",
        )
