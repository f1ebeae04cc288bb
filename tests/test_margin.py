"""A hit depends on the value alone, within a margin that is always shown."""

import json

import numpy as np
import polars as pl
import pytest
from scipy import optimize

import optcensus as oc
from optcensus.stop import BestConfirmed, MaxRuns, TimeLimit
from support import DATA, cli, cli_json

pytestmark = pytest.mark.filterwarnings("ignore::optcensus.CensusWarning")


def landscape(name):
    """The values, rescaled to [0, 1], and their shares."""
    optima = np.load(DATA / "reference" / "landscapes" / f"{name}.npz")
    values, shares = optima["values"], optima["shares"].astype(float)
    return (values - values.min()) / np.ptp(values), shares / shares.sum()


def is_false(answer, values, shares):
    """Whether the claim about the best is false, at the margin that it names."""
    gain = answer["best_record"] - values
    better, hit = shares[gain > answer["best_margin"]].sum(), shares[abs(gain) <= answer["best_margin"]].sum()
    return answer["better_ratio"] is not None and better > answer["better_ratio"] * hit


@pytest.mark.parametrize(("low", "high"), [(50000, 50004), (1e-5, 9e-5), (1e9, 1e9 + 4), (1e-15, 9e-15)])
@pytest.mark.parametrize("within", [None, 0])
def test_values_that_never_repeat_are_hits_only_within_the_margin(low, high, within):
    for seed in range(10):
        values = np.random.default_rng(seed).uniform(low, high, 200)
        remaining = iter(values)
        result = oc.solve(lambda _, rest=remaining: next(rest), BestConfirmed(within=within), budget=200)
        assert (result.reason, result.best_confirmed) == ("budget", False)
        assert result.best_margin <= (1e-6 * high if within is None else 0)
        assert result.best_hits <= (abs(values - result.best_record) <= result.best_margin).sum()


FORMS = {
    "alone": lambda optimum, value: value,
    "labels": lambda optimum, value: (f"optimum {optimum}", value),
    "tiny solutions": lambda optimum, value: ([1e-6 + 1e-10 * optimum], value),
}


@pytest.mark.parametrize(
    ("form", "offset", "scale"),
    [
        ("alone", -76.4, 0.01),
        ("alone", 1e-5, 1e-5),
        ("alone", 0, 1e-9),
        ("alone", 1e3, 1e-6),
        ("tiny solutions", 100, 1),
        ("labels", 1e9 + 0.5, 100),
        ("labels", 5e6, 10),
    ],
)
def test_a_landscape_at_any_offset_and_scale_gets_a_true_claim_and_a_narrow_margin(form, offset, scale):
    heights, shares = landscape("nk_20_2")
    values, ends = offset + scale * heights, np.cumsum(shares)

    def run_once(rng):
        optimum = ends.searchsorted(rng.random())
        return FORMS[form](optimum, float(values[optimum]))

    results = [oc.solve(run_once, "best", seed=seed).to_dict() for seed in range(60)]
    assert np.mean([is_false(result, values, shares) for result in results]) <= 0.05
    gap = np.diff(np.unique(values))[0]
    assert np.mean([result["best_margin"] < gap for result in results]) >= 0.9
    assert np.mean([result["best_value"] == values.min() for result in results]) >= 0.9
    assert not any("probably copies" in note for result in results for note in result["notes"])


@pytest.mark.parametrize("offset", [0, 1, 1e3, 1e9])
@pytest.mark.parametrize("scale", [1e-9, 1e-3, 1e3])
def test_logs_of_a_ladder_that_is_made_to_break_the_claim(offset, scale):
    # Above each level lies just over a quarter of its own share.
    above = (0.2501 / 1.2501) ** np.arange(12)
    values, shares = offset + scale * (1.1 - np.arange(12) / 11.3), above - np.append(above[1:], 0)
    streams = np.random.default_rng(1).choice(values, (1000, 60), p=shares)
    log = pl.DataFrame({"stream": np.repeat(np.arange(1000), 60), "value": streams.ravel()})
    stops = oc.estimate(log, by="stream", stop="best", bootstrap=False)["stop_run"].fill_null(60)
    rows = oc.estimate(
        log.filter(np.tile(np.arange(60), 1000) < np.repeat(stops, 60)), by="stream", bootstrap=False
    )
    assert np.mean([is_false(row, values, shares) for row in rows.iter_rows(named=True)]) <= 0.05


def test_values_that_repeat_exactly_are_told_apart_and_are_no_copies():
    rng = np.random.default_rng(1)
    for values in (1e9 + 0.5 + 100 * rng.random(30), 5e6 + rng.integers(1, 1000, 30) / 100):
        optima, census = rng.integers(30, size=600), oc.Census()
        for optimum in optima:
            census.add(f"optimum {optimum}", values[optimum])
        result = census.result()
        assert (result.best_hits, result.notes) == ((values[optima] == values.min()).sum(), ())


def test_three_energies_that_repeat_tightly_are_told_apart():
    rng = np.random.default_rng(1)
    energies = rng.permutation(np.repeat([-1293.28195, -1293.28228, -1293.2829], [10, 14, 1]))
    row = oc.estimate({"energy": (energies + rng.normal(0, 1e-6, 25)).round(8)}, stop="best").row(
        0, named=True
    )
    assert (row["best_hits"], row["should_stop"]) == (1, False) and row["best_margin"] < 1e-4


@pytest.mark.parametrize(
    ("run_once", "most_runs"),
    [
        (lambda rng: (lambda x: (x, x @ x))(rng.normal(0, 1e-7, 3)), 19),
        (lambda rng: (rng.normal(0, 1e-8, 2), 10 ** rng.uniform(-20, -12)), 19.8),
        (lambda rng: 10 ** rng.uniform(-20, -12), 21),
        (lambda rng: optimize.minimize(optimize.rosen, rng.uniform(-2, 2, 2), method="Nelder-Mead").fun, 40),
    ],
)
def test_a_minimum_of_zero_that_is_reached_with_noise(run_once, most_runs):
    results = [oc.solve(run_once, "best", seed=seed, budget=300) for seed in range(12)]
    assert all(result.best_confirmed and result.best_hits == result.runs for result in results)
    assert np.mean([result.runs for result in results]) <= most_runs
    assert max(result.best_margin for result in results) < 1e-4


def test_a_zero_beside_other_optima_needs_no_solutions():
    values = pl.read_csv(DATA / "solver_runs" / "rastrigin2.csv")["value"].drop_nulls()
    row = oc.estimate({"value": values}, stop="best").row(0, named=True)
    assert row["best_hits"] == (values < 0.5).sum() > 5 and row["best_margin"] < 1e-4


def test_noise_in_single_precision_is_one_value_but_whole_values_are_not(write):
    singles = (3.1e7 * (1 + 2e-7 * np.random.default_rng(1).normal(size=100))).astype(np.float32)
    remaining = iter(singles)
    assert oc.solve(lambda _: next(remaining), MaxRuns(100)).best_hits == 100
    text = write("runs.csv", "inertia\n" + "\n".join(map(str, singles.tolist())))
    assert oc.estimate(text, stop="best").select("best_hits", "best_confirmed").row(0) == (100, True)
    wholes = 31_000_000 + np.arange(100) % 5
    assert oc.estimate({"cost": wholes}).select("best_hits", "best_margin").row(0) == (20, 0)


@pytest.mark.parametrize("name", ["pypesto_exp3", "rdkit_heptanol", "monomds_bci", "lj7"])
def test_the_noise_of_a_real_solver_is_one_value_even_if_it_repeats(name):
    values = pl.read_csv(DATA / "solver_runs" / f"{name}.csv")["value"].drop_nulls().to_numpy()
    stream = np.random.default_rng(1).choice(values, 3000)
    hits = np.isclose(stream, values.min(), rtol=9e-7, atol=0).sum()
    assert hits <= oc.estimate({"value": stream})["best_hits"].item() <= 1.2 * hits


@pytest.mark.parametrize("prefix", ["[1]", "v =", "Final energy", "answer"])
def test_a_constant_prefix_is_a_label(prefix):
    script = f'echo "{prefix} 0.118$(($0 % 3 * 4))"'
    result = cli_json("run", "--stop", "best", "--seed", 1, "--", "sh", "-c", script, "{seed}")
    assert (result["found"], result["best_value"], result["notes"]) == (3, 0.118, [])
    assert result["best_confirmed"] and result["best_hits"] < result["runs"] / 2


def test_the_verdict_names_a_margin_that_was_given():
    log = DATA / "solver_runs" / "gmm_scaled_wine4.csv"
    text = cli("estimate", log, "--maximize", "--stop", "best", "--within", "1.4").stdout
    assert "the best value is confirmed, to within 1.4." in text
    values = iter([10, 9.2, *[10.5] * 20])
    result = oc.solve(lambda _: next(values), BestConfirmed(within=1))
    assert (result.best_value, result.best_record, result.best_margin) == (9.2, 10, 1)
    assert "1: a value this close to 10 counts as reaching the best" in str(result)
    assert "keeps reaching values within that margin of 10." in str(result) and "Reached by" not in str(
        result
    )


def test_a_margin_may_be_a_percentage(server):
    rule = BestConfirmed(within="0.1%")
    assert rule == BestConfirmed(within=oc.Tolerance(relative=0.001)) == oc.stop.from_json(rule.to_json())
    server.create("percent", stop={"kind": "best_confirmed", "within": "0.1%"})
    values = [-2000, -1998.1, -1997.9]
    for answer in (
        server.report("percent", *({"optimum": value, "value": value} for value in values)).json(),
        cli_json("watch", "--stop", "best", "--within", "0.1%", input="\n".join(map(json.dumps, values))),
    ):
        assert (answer["best_margin"], answer["best_hits"]) == (2, 2)
    for wrong in ("a lot", "-1%", "60%", "nan"):
        with pytest.raises(ValueError, match="within"):
            BestConfirmed(within=wrong)


def test_a_rule_given_by_name_takes_the_confidence_inside_a_combination(server):
    rule = "best" | TimeLimit(60)
    assert [oc.solve(lambda _: 1, rule, confidence=level).runs for level in (None, 0.999)] == [18, 36]
    assert oc.solve(lambda _: 1, BestConfirmed() | TimeLimit(60), confidence=0.999).runs == 18
    oc.RemoteCensus(server.url, "named", rule, confidence=0.999)
    assert server.status("named")["settings"]["stop"]["rules"][0]["confidence"] == 0.999


def _one_of(values, shares=None):
    return lambda rng: values[rng.choice(len(values), p=shares)]


@pytest.mark.parametrize(
    "values",
    [
        [20_000_000 + 10 * step for step in range(10)],
        [10**9 + 1024 * step for step in range(10)],
        [*(50000.5 + step for step in range(8)), 1e9, 1e9],
        [*(round(-764.4 + 0.001 * step, 3) for step in range(9)), 0.0],
    ],
    ids=["prices", "sizes", "a penalty", "zero for a crash"],
)
def test_exact_values_are_not_taken_for_noise(values):
    results = [oc.solve(_one_of(values), "best", seed=seed) for seed in range(30)]
    assert np.mean([result.best_value == min(values) for result in results]) >= 0.9
    assert max(result.best_margin for result in results) < values[1] - values[0]


def test_a_penalty_does_not_make_other_values_one():
    result = oc.solve(
        lambda rng: 1e6 if rng.random() < 0.2 else rng.uniform(5e4, 5e4 + 4), "best", budget=100, seed=1
    )
    assert not result.best_confirmed and result.best_margin <= 0.05


def test_integers_that_no_float_holds_are_not_called_exact():
    assert oc.solve(lambda rng: 2**60 + int(rng.integers(100)), "best", seed=1).best_margin >= 100


@pytest.mark.parametrize("least", [0, 1e-4])
def test_nelder_mead_stops_on_a_small_minimum_from_its_values_alone(least):
    def himmelblau(x):
        return least + (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2

    def run_once(rng):
        return optimize.minimize(himmelblau, rng.uniform(-4, 4, 2), method="Nelder-Mead").fun

    results = [oc.solve(run_once, "best", seed=seed, budget=100) for seed in range(10)]
    assert np.mean([result.best_confirmed for result in results]) >= 0.8


def test_a_margin_that_takes_every_run_for_a_hit_is_pointed_out():
    def notes(run_once):
        return " ".join(oc.solve(run_once, "best", seed=1).notes)

    assert "taken for noise" in notes(lambda rng: 1e6 + rng.uniform(0, 0.09))
    assert "taken for noise" in notes(lambda rng: 10 ** rng.uniform(-20, -12))
    assert "taken for noise" in notes(lambda rng: 5e3 + rng.uniform(0, 0.05) + 900.5 * rng.integers(2))
    assert not notes(lambda rng: 5.3 + rng.normal(0, 1e-12))


def test_the_best_value_is_printed_as_finely_as_its_margin():
    result = oc.solve(_one_of([1e9 + 0.5 + 0.1 * step for step in range(3)]), "best", seed=1)
    assert "1000000000.5 " in str(result)
