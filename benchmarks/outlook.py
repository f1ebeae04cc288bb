"""How the guessed gain of more runs compares with what they do gain, beside a purely exponential tail."""

import numpy as np
import polars as pl

import optcensus as oc
from common import table
from sources import Source, sources

STREAMS = 400
PLANS = [(10, 10), (20, 20), (50, 50), (20, 200)]
# A source shows how large gains are only if at least this share of its searches gain anything.
OFTEN = 0.1
rng = np.random.default_rng(1)
LAWS = {
    "normal": rng.normal(size=10**5),
    "uniform": rng.random(10**5),
    "exponential towards the best": -rng.exponential(size=10**5),
    "chi-squared": rng.chisquare(4, 10**5),
    "log-normal": rng.lognormal(size=10**5),
    "Student's t(5)": rng.standard_t(5, 10**5),
}


def exponential_guess(made, more):
    """The mean gain under an exponential tail, fitted to the best few gaps."""
    ranked, runs = np.sort(made), made.shape[1]
    k = max(4, min(runs // 2, round(runs**0.5)))
    spread = np.diff(ranked)[:, :k] @ np.arange(1, k + 1)
    ties = np.isclose(ranked, ranked[:, :1], rtol=1e-6, atol=1e-9).sum(axis=1)
    step = ranked[np.arange(len(made)), np.minimum(ties, runs - 1)] - ranked[:, 0]
    spread = np.where(ties > 1, np.maximum(spread, k * step * np.minimum(1, 4 / ties)), spread)
    return spread / k * np.sum(1 / np.arange(runs + 1, runs + more + 1))


def trial(source, runs, more):
    """Whether more runs often gain, the coverage, and each mean guess over the mean gain."""
    values = rng.choice(source.values, (STREAMS, runs + more), p=source.shares)
    made, best = values[:, :runs], values[:, :runs].min(axis=1)
    gains = best - values.min(axis=1)
    # A gain within the usual margin is a solver's noise.
    gains[np.isclose(best, values.min(axis=1), rtol=1e-6, atol=1e-9)] = 0
    log = pl.DataFrame({"stream": np.repeat(np.arange(STREAMS), runs), "value": made.ravel()})
    guesses = oc.outlook(log, more, by="stream").fill_null(0)
    covered = np.mean(gains <= guesses["gain_high"].to_numpy())
    if np.mean(gains > 0) < OFTEN:
        return False, covered, np.nan, np.nan
    return (
        True,
        covered,
        guesses["gain"].mean() / gains.mean(),
        exponential_guess(made, more).mean() / gains.mean(),
    )


kinds = {
    "recorded solvers": [source for source in sources() if not source.has_optima],
    "landscapes": [source for source in sources() if source.has_optima],
    "laws": [Source(name, values, np.full(10**5, 1e-5), False) for name, values in LAWS.items()],
}
heading = ["covered: all", "those that gain", "the worst", "guess / gain: median", "90th percentile"]
row = table("sources", "runs, more", "often gain", *heading, "exponential: median", "90th percentile")
for kind, members in kinds.items():
    for runs, more in PLANS:
        gains, covered, ours, theirs = np.array([trial(source, runs, more) for source in members]).T
        gains = gains.astype(bool)
        shares = (f"{share:.1%}" for share in (covered.mean(), covered[gains].mean(), covered.min()))
        ratios = (*np.percentile(ours[gains], [50, 90]), *np.percentile(theirs[gains], [50, 90]))
        row(f"{len(members)} {kind}", f"{runs}, {more}", int(gains.sum()), *shares, *map(float, ratios))
