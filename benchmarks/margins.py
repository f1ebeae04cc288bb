"""How often each claim about the best is false at its own margin, and how wide that margin is.

The searches go through the public entry points, on landscapes at many offsets and scales.
"""

import itertools
import json
import subprocess
import sys
import tempfile
import warnings
from typing import NamedTuple

import numpy as np
import optuna
import polars as pl

import optcensus as oc
from common import reference, table
from optcensus.integrations.optuna import StopCallback

OFFSETS, SCALES = (0, 1, 1e3, 1e6, 1e9), (1e-9, 1e-6, 1e-3, 1, 1e3)
BUDGET = 2000
# Closer values than this share of their size differ by no more than the rounding of a long sum.
ROUNDING = 1e-11

warnings.simplefilter("ignore")
optuna.logging.set_verbosity(optuna.logging.ERROR)


class Landscape(NamedTuple):
    values: np.ndarray
    shares: np.ndarray
    noise: float
    """Each run stops short of its optimum by up to this much."""

    def run(self, rng):
        optimum = min(int(np.searchsorted(np.cumsum(self.shares), rng.random())), len(self.values) - 1)
        return optimum, float(self.values[optimum] + self.noise * rng.random())

    def chance_below(self, value, or_equal=False):
        if self.noise:
            return self.shares @ np.clip((value - self.values) / self.noise, 0, 1)
        return self.shares[self.values <= value if or_equal else self.values < value].sum()

    @property
    def gap(self):
        return np.diff(np.unique(self.values))[:1].sum()


def shapes():
    """Heights from 0 to 1, with their shares."""
    for name in ("nk_20_2", "qap_9", "sk_22"):
        optima = np.load(reference(f"reference/landscapes/{name}.npz"))
        values, shares = optima["values"], optima["shares"].astype(float)
        yield (values - values.min()) / np.ptp(values), shares / shares.sum()
    # This ladder is made to break the claim: above each level lies just over a quarter of its own share.
    above = (0.2501 / 1.2501) ** np.arange(12)
    yield 1 - np.arange(12) / 11.3, above - np.append(above[1:], 0)


def landscapes():
    for (heights, shares), offset, scale, noise in itertools.product(shapes(), OFFSETS, SCALES, (0, 1e-5)):
        values = offset + scale * heights
        # Noise below the spacing of floats is no noise.
        yield Landscape(
            values, shares, scale * noise if scale * noise > 100 * np.spacing(values.max()) else 0
        )


def values_alone(landscape, seed):
    return oc.solve(lambda rng: landscape.run(rng)[1], "best", seed=seed, budget=BUDGET).to_dict()


def with_solutions(landscape, seed):
    def run_once(rng):
        optimum, value = landscape.run(rng)
        return [np.sin(optimum) + rng.normal(0, 1e-7), optimum / 7], value

    return oc.solve(run_once, "best", seed=seed, budget=BUDGET).to_dict()


def as_a_log(landscape, seed):
    """The log grows until `estimate` says that it is enough."""
    rng = np.random.default_rng(seed)
    values = rng.choice(landscape.values, BUDGET, p=landscape.shares) + landscape.noise * rng.random(BUDGET)
    log = pl.DataFrame({"value": values})
    stop = oc.estimate(log, stop="best", bootstrap=False)["stop_run"].item() or BUDGET
    return oc.estimate(log.head(stop), stop="best", bootstrap=False).row(0, named=True)


def through_run(landscape, seed):
    """The program prints the line of a file that has its run's number."""
    rng = np.random.default_rng(seed)
    with tempfile.NamedTemporaryFile("w") as lines:
        print(*(f"v = {landscape.run(rng)[1]!r}" for _ in range(BUDGET)), sep="\n", file=lines, flush=True)
        options = ["run", "--stop", "best", "--budget", str(BUDGET), "--json"]
        command = [sys.executable, "-m", "optcensus", *options, "--", "sed", "-n", "{run}p", lines.name]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def through_optuna(landscape, seed):
    rng, callback = np.random.default_rng(seed), StopCallback(max_runs=BUDGET)
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
    study.optimize(lambda _: landscape.run(rng)[1], callbacks=[callback])
    return callback.result.to_dict()


def judged(landscape, answer):
    record, margin = answer["best_record"], answer["best_margin"]
    better = landscape.chance_below(record - margin)
    hit = landscape.chance_below(record + margin, or_equal=True) - better
    size = np.abs(landscape.values).max()
    return {
        "confirmed": answer["best_confirmed"],
        "ratio false": answer["better_ratio"] is not None and better > answer["better_ratio"] * hit,
        "chance false": landscape.chance_below(answer["best_value"]) > (answer["better_chance"] or 1),
        "margin / gap": margin / landscape.gap if landscape.gap > ROUNDING * size else None,
    }


row = table(
    *("entry", "searches", "confirmed", "ratio false", "on the ladder", "chance false"),
    *("gaps above rounding", "margin / gap there, median", "90th percentile", "margin below the gap"),
)
seeds = itertools.count()
# A program and a study are slow, so they get every third landscape, once.
for entry, repeats, stride in [
    (values_alone, 5, 1),
    (with_solutions, 5, 1),
    (as_a_log, 5, 1),
    (through_run, 1, 3),
    (through_optuna, 1, 3),
]:
    searches = pl.DataFrame(
        [
            judged(landscape, entry(landscape, next(seeds))) | {"ladder": len(landscape.values) == 12}
            for landscape in itertools.islice(landscapes(), 0, None, stride)
            for _ in range(repeats)
        ],
        infer_schema_length=None,
    )
    widths = searches["margin / gap"].drop_nulls()
    shares = [searches["confirmed"], searches["ratio false"], searches.filter("ladder")["ratio false"]]
    row(
        entry.__name__.replace("_", " "),
        len(searches),
        *(f"{flags.mean():.1%}" for flags in [*shares, searches["chance false"]]),
        f"{len(widths) / len(searches):.0%}",
        widths.median(),
        widths.quantile(0.9),
        f"{(widths < 1).mean():.1%}",
    )
