"""A dimod composite that samples until the lowest energy is confirmed, and our annealer as a sampler."""

import math
from typing import Any

import numpy as np

from .. import _checks
from ..census.result import Result
from ..problems import QUBO
from ..solve import solve
from ..stop import MaxRuns
from ..stop.base import RuleLike
from ._tally import Host, Plan, Tally, Within, keeping_the_best

with _checks.extra("dimod"):
    import dimod

__all__ = ["AnnealingSampler", "StoppingComposite"]

MAX_READS = 10_000
# Each batch is this share of the reads so far, so that few are wasted after the rule holds.
_FIRST_BATCH, _GROWTH = 16, 0.25
# A batch is taken as sorted if a random order would be so with less than this chance.
_SORTED_BY_CHANCE = 1e-3


def _looks_sorted(energies: Any) -> bool:
    _, ties = np.unique(energies, return_counts=True)
    ln_chance = sum(math.lgamma(count + 1) for count in ties) - math.lgamma(len(energies) + 1)
    return bool((np.diff(energies) >= 0).all()) and ln_chance < math.log(_SORTED_BY_CHANCE)


def _bits(read: Any) -> bytes:
    return np.packbits(read > 0).tobytes()


def _bits_up_to_a_flip(read: Any) -> bytes:
    return np.packbits(read == read[:1]).tobytes()


class StoppingComposite(dimod.ComposedSampler):  # type: ignore[misc]
    """Draws reads from a sampler in batches, until the rule holds.

    If the model is unchanged when every spin is flipped, a read and its mirror image are one optimum.

    Args:
        child: A sampler that takes `num_reads`, and whose reads are independent.
        stop: The rule: "best", "all" or one of `optcensus.stop`.
        max_runs: The most reads. It warns if the default ends the search.
        max_seconds: The most time.
        within: How near to the lowest an energy must be to count as reaching it.

    Attributes:
        result: The `optcensus.Result` of the last call.

    Examples:
        >>> model = dimod.generators.ran_r(1, 12, seed=1)
        >>> reads = StoppingComposite(AnnealingSampler()).sample(model, seed=1)
        >>> reads.info["optcensus"]["reason"]
        'best_confirmed'
    """

    def __init__(
        self,
        child: Any,
        stop: RuleLike = "best",
        *,
        max_runs: int = MAX_READS,
        max_seconds: float | None = None,
        within: Within = None,
    ) -> None:
        if "num_reads" not in child.parameters:
            raise ValueError(
                f"{type(child).__name__} takes no num_reads, so it cannot be asked for more reads"
            )
        self._child, self.stop, self.max_runs, self.within = child, stop, max_runs, within
        self.max_seconds = max_seconds
        self.result: Result | None = None

    @property
    def children(self) -> list[Any]:
        """The one sampler."""
        return [self._child]

    @property
    def parameters(self) -> dict[str, Any]:
        """The child's, and `seed`."""
        return {**self._child.parameters, "seed": []}

    @property
    def properties(self) -> dict[str, Any]:
        """The child's, under `child_properties`."""
        return {"child_properties": dict(self._child.properties)}

    def sample(
        self, bqm: Any, *, seed: int | None = None, num_reads: int | None = None, **parameters: Any
    ) -> Any:
        """Samples until the rule holds.

        Args:
            bqm: A binary quadratic model.
            seed: Each batch gets a seed of its own from it, if the child takes one.
            num_reads: The most reads, in place of `max_runs`.
            parameters: For the child.

        Returns:
            A `SampleSet` of all reads, with the figures of the `Result` in `info["optcensus"]`.
        """
        if parameters.get("initial_states") is not None:
            raise ValueError("reads from initial_states are not independent random starts; leave them out")
        seed, variables = _checks.seed(seed), list(bqm.variables)
        has_mirror = not any(bqm.change_vartype("SPIN", inplace=False).linear.values())
        cap = self.max_runs if num_reads is None else num_reads
        plan = Plan(self.stop, cap, self.max_seconds, self.within)
        tally = Tally(
            plan, Host("energy", usual_runs=MAX_READS), key=_bits_up_to_a_flip if has_mirror else _bits
        )
        rng, batches, has_lost_order = np.random.default_rng(seed), list[Any](), False

        def conclude(result: Result) -> tuple[Result, Any]:
            self.result = result
            if not batches:
                return result, None
            reads = dimod.concatenate(batches) if len(batches) > 1 else batches[0]
            reads.info["optcensus"] = result.to_dict()
            return result, reads

        with keeping_the_best(lambda reason: conclude(tally.cut_short(reason, seed))):
            while not tally.should_stop:
                size = min(max(_FIRST_BATCH, int(_GROWTH * tally.attempts)), tally.max_runs - tally.attempts)
                own_seed = {"seed": int(rng.integers(2**31))} if "seed" in self._child.parameters else {}
                batch = self._child.sample(bqm, num_reads=size, **own_seed, **parameters)
                batches.append(batch)
                if not (variables and len(batch)):
                    break
                record = batch.record
                order = np.repeat(np.arange(len(record)), record.num_occurrences)
                has_lost_order = has_lost_order or len(order) > len(record) or _looks_sorted(record.energy)
                # Independent reads are equally likely in any order, so a shuffle stands in for the true one.
                order = rng.permutation(order) if has_lost_order else order
                reads = record.sample[:, [batch.variables.index(variable) for variable in variables]]
                for read, energy in zip(reads[order], record.energy[order].tolist(), strict=True):
                    tally.add(read, energy)
        return conclude(tally.finish(seed, "max_runs" if num_reads is None else "num_reads"))[1]


class AnnealingSampler(dimod.Sampler):  # type: ignore[misc]
    """optcensus's simulated annealing. Every read is independent, and ends in a local minimum."""

    @property
    def parameters(self) -> dict[str, Any]:
        """Those of `sample`."""
        return {name: [] for name in ("num_reads", "num_sweeps", "seed", "workers")}

    @property
    def properties(self) -> dict[str, Any]:
        """It has none."""
        return {}

    def sample(
        self,
        bqm: Any,
        *,
        num_reads: int = 16,
        num_sweeps: int | None = None,
        seed: int | None = None,
        workers: int | None = None,
        **unknown: Any,
    ) -> Any:
        """Anneals from random starts.

        Args:
            bqm: A binary quadratic model.
            num_reads: How many runs to make.
            num_sweeps: The length of each. By default it is chosen from the model.
            seed: Gives the same reads on any number of workers.
            workers: Threads. By default all cores.
            unknown: They are ignored with a warning, as dimod asks.

        Returns:
            A `SampleSet` with a row for each read, in a random order.
        """
        self.remove_unknown_kwargs(**unknown)
        variables, reads = list(bqm.variables), _checks.whole("num_reads", num_reads, 1)
        bits = np.zeros((reads, 0), np.int8)
        if variables:
            exact = dimod.BinaryQuadraticModel(bqm, dtype=np.float64).change_vartype("BINARY")
            linear, (rows, columns, couplings), _ = exact.to_numpy_vectors(variables)
            terms = {(at, at): bias for at, bias in enumerate(linear.tolist())}
            terms |= zip(zip(rows.tolist(), columns.tolist(), strict=True), couplings.tolist(), strict=True)
            result = solve(
                QUBO(terms), MaxRuns(reads), search="anneal", steps=num_sweeps, seed=seed, workers=workers
            )
            bits = np.repeat(
                result.optima["solution"].to_numpy().astype(np.int8),
                result.optima["hits"].to_numpy().astype(int),
                0,
            )
            bits = np.random.default_rng(result.seed).permutation(bits)
        samples = bits if bqm.vartype is dimod.BINARY else 2 * bits - 1
        return dimod.SampleSet.from_samples_bqm((samples, variables), bqm)
