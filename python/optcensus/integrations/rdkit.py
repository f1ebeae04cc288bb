"""A conformer search with RDKit that knows when to stop."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from ..census.notes import MixedIsomers
from ..census.result import Result
from ..stop.base import RuleLike
from ..stop.reason import Reason
from ..tolerance import Tolerance
from ._tally import Host, Plan, Tally, Within, keeping_the_best

with _checks.extra("rdkit"):
    from rdkit import Chem
    from rdkit.Chem import rdDistGeom, rdForceFieldHelpers

    # Older versions cannot return a force field until its class has been loaded.
    from rdkit.ForceField import rdForceField  # noqa: F401

__all__ = ["Conformers", "conformers"]

MAX_EMBEDDINGS = 10_000
# Two conformers are one if their energies match to this many kcal/mol, and their three principal radii to
# this many ångström. Neither changes under rotation, reflection or the exchange of equivalent atoms.
_ENERGY, _RADIUS = 1e-3, 5e-3
# This gain, in kcal/mol, changes a population at room temperature by under 2%.
_NEGLIGIBLE_ENERGY = 0.01
# An embedding can be exactly planar, which would leave it on a saddle. Its atoms are moved by about this.
_JITTER = 0.03
_MAX_ITERATIONS = 10_000


@dataclass(frozen=True)
class Conformers(Sequence[Any]):
    """A sequence of RDKit conformers, lowest energy first.

    Attributes:
        mol: The molecule, with hydrogens, that holds them. Their ids are their positions.
        energies: In kcal/mol.
        hits: How many embeddings ended in each.
        result: The `optcensus.Result` of the search.
    """

    mol: Any
    energies: list[float]
    hits: list[int]
    result: Result

    def __len__(self) -> int:
        return len(self.energies)

    def __getitem__(self, index: Any) -> Any:
        return list(self.mol.GetConformers())[index]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.mol.GetConformers())


def conformers(
    mol: Any,
    window: float | None = None,
    *,
    stop: "RuleLike | None" = None,
    max_runs: int = MAX_EMBEDDINGS,
    max_seconds: float | None = None,
    within: Within = None,
    seed: int | None = None,
) -> Conformers:
    """Embeds a molecule with ETKDG and minimises it, again and again, until the rule holds.

    The force field is MMFF94, or UFF if that lacks parameters. Conformers are one if their energies and
    their principal radii match, so mirror images are. The guarantee is about what this procedure can reach:
    ETKDG never proposes some shapes.

    Args:
        mol: An RDKit molecule, which is not changed, or a SMILES string.
        window: In kcal/mol above the lowest energy. With it, the search ends once a new conformer in the
            window has become unlikely. Without it, the search ends once the lowest is confirmed.
        stop: Another rule: "best", "all" or one of `optcensus.stop`.
        max_runs: The most embeddings. It warns if the default ends the search.
        max_seconds: The most time.
        within: How near to the lowest an energy must be to count as reaching it. By default 0.01 kcal/mol.
        seed: By default a fresh one, which the result records.

    Returns:
        The distinct conformers in the window, or all that were found if there is none.

    Examples:
        >>> butane = conformers("CCCC", window=2, stop="best", seed=1)
        >>> [round(energy - butane.energies[0], 1) for energy in butane.energies]
        [0.0, 0.8]
    """
    mol, seed = _prepared(mol), _checks.seed(seed)
    tolerance = Tolerance([_ENERGY, _RADIUS, _RADIUS, _RADIUS])
    usual = "best" if window is None else "all"
    rule = usual if stop is None else stop
    host = Host("energy", usual_runs=MAX_EMBEDDINGS, options=("window",))
    plan = Plan(rule, max_runs, max_seconds, _NEGLIGIBLE_ENERGY if within is None else within)
    tally = Tally(plan, host, window=window, tolerance=tolerance, key=_invariants)
    if _has_mixed_isomers(mol):
        tally.ledger.note(MixedIsomers())

    def salvage(reason: Reason) -> tuple[Result, Any]:
        result = tally.cut_short(reason, seed)
        return result, _found(mol, tally, result) if result.runs else None

    rng = np.random.default_rng(seed)
    with keeping_the_best(salvage):
        while not tally.should_stop:
            found = _minimised(mol, rng)
            tally.add(found, found and found[0])
    return _found(mol, tally, tally.finish(seed))


def _has_mixed_isomers(mol: Any) -> bool:
    """One open centre by itself gives only mirror images, which count as one."""
    elements = list(Chem.FindPotentialStereo(mol))
    centres = [element for element in elements if element.type != Chem.StereoType.Bond_Double]
    is_open = [element for element in elements if element.specified != Chem.StereoSpecified.Specified]
    return any(element.type == Chem.StereoType.Bond_Double or len(centres) > 1 for element in is_open)


def _found(mol: Any, tally: Tally, result: Result) -> Conformers:
    if result.best_value is None:
        raise ValueError(f"RDKit could embed and minimise the molecule in none of {result.failed} tries")
    firsts, hits = tally.ledger.firsts(), tally.ledger.counter.hits().tolist()
    limit = result.best_value + (np.inf if result.window is None else result.window)
    inside = (at for at, kept in enumerate(firsts) if kept.value <= limit + _ENERGY)
    order = sorted(inside, key=lambda at: firsts[at].value)
    mol.RemoveAllConformers()
    for at in order:
        conformer = Chem.Conformer(mol.GetNumAtoms())
        conformer.SetPositions(firsts[at].solution[1])
        conformer.SetDoubleProp("energy", firsts[at].value)
        mol.AddConformer(conformer, assignId=True)
    return Conformers(mol, [firsts[at].value for at in order], [hits[at] for at in order], result)


def _prepared(given: Any) -> Any:
    mol = Chem.MolFromSmiles(given) if isinstance(given, str) else given
    if mol is None or not mol.GetNumAtoms():
        raise ValueError("there is no molecule; if RDKit was to read one, it could not")
    if len(Chem.GetMolFrags(mol)) > 1:
        raise ValueError("the molecule has several fragments, which would drift apart: give one at a time")
    mol = Chem.AddHs(mol)
    if not (
        rdForceFieldHelpers.MMFFHasAllMoleculeParams(mol) or rdForceFieldHelpers.UFFHasAllMoleculeParams(mol)
    ):
        raise ValueError("neither MMFF94 nor UFF has parameters for this molecule")
    return mol


def _minimised(mol: Any, rng: np.random.Generator) -> tuple[float, Any] | None:
    """The energy and the positions, unless the embedding or the minimisation failed."""
    recipe: Any = rdDistGeom.ETKDGv3()
    recipe.randomSeed = int(rng.integers(1, 2**31 - 1))
    if rdDistGeom.EmbedMolecule(mol, recipe) < 0:
        return None
    conformer = mol.GetConformer()
    conformer.SetPositions(rng.normal(conformer.GetPositions(), _JITTER))
    # Typing for MMFF94 changes the molecule's aromatic flags, which later embeddings must not see.
    copy = Chem.Mol(mol)
    if properties := rdForceFieldHelpers.MMFFGetMoleculeProperties(copy):
        field = rdForceFieldHelpers.MMFFGetMoleculeForceField(copy, properties)
    else:
        field = rdForceFieldHelpers.UFFGetMoleculeForceField(copy)
    # The minimiser can stall on a soft rotation, and a second call starts it afresh.
    for _ in range(2):
        if field.Minimize(_MAX_ITERATIONS, 1e-6, 1e-9):
            return None
    return field.CalcEnergy(), copy.GetConformer().GetPositions()


def _invariants(found: tuple[float, Any]) -> Any:
    energy, positions = found
    radii = np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False) / np.sqrt(len(positions))
    return np.array([energy, *radii, 0, 0][:4])
