"""The generated landscapes and the recorded solvers, as things to draw runs from."""

from typing import NamedTuple

import numpy as np
import polars as pl

from common import reference


class Source(NamedTuple):
    name: str
    values: np.ndarray
    """To minimise."""
    shares: np.ndarray
    has_optima: bool

    def is_best(self, values):
        return np.isclose(values, self.values.min(), rtol=1e-6, atol=1e-9)

    @property
    def share(self):
        return self.shares[self.is_best(self.values)].sum()

    @property
    def repeats(self):
        """If a recorded best came once, resampling would make up its repeats."""
        return self.has_optima or self.is_best(self.values).sum() > 1

    def picks(self, rng):
        if self.repeats:
            return rng.choice(len(self.values), int(150 / self.share), p=self.shares)
        return rng.permutation(len(self.values))

    def chance_in(self, restarts):
        """Of having the best after a fixed number of restarts."""
        return 1 - (1 - self.share) ** restarts if self.repeats else min(restarts * self.share, 1)


def sources():
    for path in sorted(reference("reference/landscapes").glob("*.npz")):
        optima = np.load(path)
        yield Source(
            path.stem, optima["values"], optima["shares"] / optima["shares"].astype(float).sum(), True
        )
    for file, sense, _ in pl.read_csv(reference("solver_runs/index.csv")).rows():
        values = pl.read_csv(reference(f"solver_runs/{file}"))["value"].drop_nulls().to_numpy()
        shares = np.full(len(values), 1 / len(values))
        yield Source(file.removesuffix(".csv"), values if sense == "min" else -values, shares, False)
