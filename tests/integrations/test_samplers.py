"""The adapters for dimod, Optuna and RDKit."""

import json
import unittest

import dimod
import dimod.testing
import numpy as np
import optuna
import pytest
from dwave.samplers import SimulatedAnnealingSampler, SteepestDescentSolver
from rdkit import Chem
from rdkit.Chem import AllChem, rdMolTransforms

import optcensus as oc
from optcensus.integrations.dimod import AnnealingSampler, StoppingComposite
from optcensus.integrations.optuna import StopCallback
from optcensus.integrations.rdkit import conformers

GLASS = dimod.generators.ran_r(5, 14, seed=1)


@dimod.testing.load_sampler_bqm_tests(AnnealingSampler)
@dimod.testing.load_sampler_bqm_tests(lambda: StoppingComposite(SimulatedAnnealingSampler()))
class TestDimodsOwnChecks(unittest.TestCase):
    def test_the_interfaces(self):
        dimod.testing.assert_sampler_api(AnnealingSampler())
        dimod.testing.assert_composite_api(StoppingComposite(AnnealingSampler()))


@pytest.mark.parametrize("child", [SteepestDescentSolver(), AnnealingSampler()])
def test_the_composite_confirms_the_ground_state(child):
    composite = StoppingComposite(child)
    reads = composite.sample(GLASS, seed=1)
    assert reads.first.energy == dimod.ExactSolver().sample(GLASS).first.energy
    assert (len(reads), "best_confirmed") == (composite.result.runs, reads.info["optcensus"]["reason"])
    assert composite.result.found == len({oc.keys.spin_flip(read) for read in reads.record.sample})
    assert reads == composite.sample(GLASS, seed=1)
    json.dumps(reads.to_serializable())


def test_reads_that_come_sorted_and_merged_are_put_back_in_a_random_order():
    class Tidy(SteepestDescentSolver):
        def sample(self, bqm, **parameters):
            return super().sample(bqm, **parameters).aggregate().slice(None)

    composite = StoppingComposite(Tidy(), "all")
    reads = composite.sample(GLASS, seed=1)
    assert (composite.result.reason, composite.result.runs) == (
        "bound_reached",
        reads.record.num_occurrences.sum(),
    )


def restart(trial):
    return trial.suggest_int("seed", 0, 10**6) % 4


@pytest.mark.parametrize("jobs", [1, 3])
def test_optuna_stops_in_the_studys_direction(jobs):
    study, callback = (
        optuna.create_study(direction="maximize", sampler=optuna.samplers.RandomSampler(1)),
        StopCallback(),
    )
    study.enqueue_trial({"seed": 0})
    study.optimize(restart, n_trials=5, callbacks=[StopCallback()])
    study.optimize(restart, n_trials=900, n_jobs=jobs, callbacks=[callback])
    census = oc.Census("best", maximize=True)
    for trial in study.trials[1:]:
        census.add(trial.value, trial.value)
    assert (callback.result.best_value, callback.result.stop_run) == (3, census.result().stop_run)
    assert len(study.trials) < 300


def test_optuna_refuses_an_adaptive_sampler_and_stops_at_the_cap():
    with pytest.raises(ValueError, match="TPESampler is adaptive"):
        optuna.create_study().optimize(restart, n_trials=5, callbacks=[StopCallback()])
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(1))
    study.optimize(restart, callbacks=[StopCallback(max_runs=4)])
    assert len(study.trials) == 4


def test_pentane_has_the_textbook_conformers():
    """Up to symmetry: anti-anti, anti-gauche and gauche-gauche.

    The strained syn form is outside the window.
    """
    mol = Chem.MolFromSmiles("CCCCC")
    found = conformers(mol, window=2, seed=1)
    angles = [[rdMolTransforms.GetDihedralDeg(shape, *range(at, at + 4)) for at in (0, 1)] for shape in found]
    assert (np.abs(angles) < 120).sum(axis=1).tolist() == [0, 1, 2]
    assert found.result.reason == "bound_reached" and mol.GetNumConformers() == 0
    properties = AllChem.MMFFGetMoleculeProperties(found.mol)
    energies = [
        AllChem.MMFFGetMoleculeForceField(found.mol, properties, confId=n).CalcEnergy() for n in range(3)
    ]
    assert found.energies == pytest.approx(energies)


def test_molecules_that_cannot_be_searched_are_refused():
    for smiles, cause in [("not a molecule", "no molecule"), ("CC.O", "fragments")]:
        with pytest.raises(ValueError, match=cause):
            conformers(smiles)
