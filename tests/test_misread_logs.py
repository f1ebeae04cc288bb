"""Logs that are easily misread give the right figures, or a question whose advice does."""

import csv
import json
import re
import shlex
import sys
import warnings

import numpy as np
import optuna
import pytest

import optcensus as oc
from support import DATA, ROOT, cli, cli_json, in_this_process, run

LOGS, PROGRAMS = DATA / "logs", DATA / "programs"
VALUES = np.random.default_rng(1).choice([4.75, 6.125, 7.25, 9.5], 40).tolist()
INDEX = list(csv.DictReader((LOGS / "index.csv").read_text().splitlines()))


def judged(log, **options):
    with warnings.catch_warnings(action="ignore", category=oc.CensusWarning):
        return oc.estimate(log, stop="best", bootstrap=False, **options).row(0, named=True)


def estimate(*arguments):
    return in_this_process("estimate", *arguments, "--json")


def advice_in(question):
    """The first option that it suggests, with the direction if that follows."""
    return shlex.split(re.search(r"--[a-z-]+ ('[^']*'|\S*[^\s,;])( --maximize)?", question)[0])


def answered(path, *options):
    """The figures after following the advice, if there is any, and whether there was."""
    done = estimate(path, *options)
    was_asked = done.returncode == 2
    if was_asked:
        done = estimate(path, *options, *advice_in(done.stderr))
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)[0], was_asked


@pytest.mark.parametrize(
    "row", [row for row in INDEX if row["expected"] != "refused"], ids=lambda row: row["file"]
)
def test_each_indexed_log(row):
    figures, was_asked = answered(LOGS / row["file"], *row["command"].split()[1:])
    assert row["a question will do"] == "yes" or not was_asked
    for claim in row["expected"].split():
        name, relation, wanted = re.fullmatch(r"(\w+)(~|<=|>=|=)(.*)", claim).groups()
        if relation == "~":
            assert wanted in figures["notes"]
        elif relation == "=":
            assert figures[name] == pytest.approx(float(wanted), rel=1e-5)
        else:
            assert figures[name] <= float(wanted) if relation == "<=" else figures[name] >= float(wanted)


def test_an_instance_is_pointed_to_solve():
    done = estimate(LOGS / "instance.tsp")
    assert done.returncode == 2 and "optcensus solve" in done.stderr


@pytest.mark.parametrize(
    ("file", "runs", "hits"),
    [
        *[
            (f"r_{form}", 14, 6)
            for form in ("matrix.txt", "frame.txt", "vector.txt", "table.txt", "sapply.csv", "csv2.csv")
        ],
        ("r_list.txt", 6, 3),
        *[(f"octave_{form}", 12, 4) for form in ("save.txt", "ascii.txt", "display.txt", "row.csv")],
    ],
)
def test_what_r_and_octave_print_needs_no_options(file, runs, hits, write):
    with_trailing_spaces = write(file, (PROGRAMS / file).read_text().replace("\n", "  \n"))
    for row in map(judged, (PROGRAMS / file, with_trailing_spaces)):
        assert (row["runs"], row["best_hits"], round(row["best_value"], 3)) == (runs, hits, -0.406)


RESULTS = {
    "vegan.txt": (20, 0.2193326),
    "iqtree.log": (8, -716.752),
    "vina-*.log": (6, -2.049),
    "mplus.out": (18, -1283.512),
}


def test_the_recipes_of_the_manual():
    recipes = re.findall(r"\| `(\S+ --pattern .*?)` \|", (ROOT / "docs" / "logs.md").read_text())
    assert len(recipes) == len(RESULTS)
    for file, *options in map(shlex.split, recipes):
        figures, was_asked = answered(PROGRAMS / file, "--stop", "best", *options)
        assert (figures["runs"], figures["best_value"], was_asked) == (*RESULTS[file], False)
        assert ("most promising starts" in (figures["notes"] or "")) == (file == "mplus.out")


@pytest.mark.parametrize("file", ["iqtree.log", "vina-*.log", "mplus.out"])
def test_the_pattern_that_a_refusal_shows_gives_the_same(file):
    figures, was_asked = answered(PROGRAMS / file, "--stop", "best")
    assert (figures["runs"], figures["best_value"], was_asked) == (*RESULTS[file], True)


@pytest.mark.parametrize(
    ("name", "is_maximised"),
    [
        *[
            (name, True)
            for name in ("logLik", "LogLikelihood", "lnL", "LL", "val_acc", "Modularity", "R2", "ELBO")
        ],
        *[
            (name, False)
            for name in ("negLogLik", "nll", "-logL", "-2LL", "test_error", "score", "fitness", "value")
        ],
    ],
)
def test_the_name_gives_the_direction_in_a_log_and_in_a_pipe(name, is_maximised, write):
    text = f"run,{name}\n1,2.5\n2,1.5\n3,3.5\n"
    path, best = write("runs.csv", text), 3.5 if is_maximised else 1.5
    assert judged(path)["best_value"] == cli_json("watch", input=text)["best_value"] == best
    assert judged(path, maximize=not is_maximised)["best_value"] == 5 - best


def test_a_verdict_says_when_its_direction_is_a_guess(write):
    sentence, text = "Lower was taken as better", "score\n" + "1\n2\n1\n" * 20
    path = write("runs.csv", text)
    assert sentence in cli("estimate", path).stdout and sentence in cli("watch", input=text).stdout
    assert sentence not in cli("estimate", path, "--minimize").stdout
    assert sentence not in cli("watch", "--minimize", input=text).stdout
    assert sentence not in cli("estimate", write("costs.csv", text.replace("score", "cost"))).stdout
    with pytest.warns(oc.CensusWarning, match="maximize=True"):
        oc.estimate(path)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("", "2024-05-01 12:{run:02d}:11,123 INFO restart {run} finished, loss={value} ({seconds}s)"),
        ("", "[run {run}/40] objective: {value}  time: {seconds}s"),
        ("", "  iter 1 f = 20.5\n  iter 2 f = 12.5\nFinal objective: {value}"),
        ("", "Run {run}: initial cost 1{seconds}, final cost {value}"),
        ("", "{{'seed': {run}, 'loss': {value}}}"),
        ("", '{{"config": {{"seed": {run}}}, "result": {{"fun": {value}, "success": true}}}}'),
        ("", "Run {run} converged in {run}9 steps, energy {value}"),
        ("", "\x1b[32mINFO\x1b[0m run {run} cost \x1b[1m{value}\x1b[0m"),
        ("", "run={run} -lnL={value}"),
        ("", "1-accuracy = {value}"),
        ("", "initial  value 1{seconds}\niter  10 value 11.5\nfinal  value {value}"),
        ("run,nLL", "{run},{value}"),
        ("run,lost_revenue", "{run},{value}"),
        ("run,energy,time\n-,kJ/mol,s", "{run},{value},{seconds}"),
        ("start,value,convergence,counts", "{run},{value},0,1{run}"),
        ("Run E (eV) Time (s)", "{run} {value} {seconds}"),
        ("# run  final energy  time", "{run} {value} {seconds}"),
        ("| run | cost |\n|---|---|", "| {run} | {value} |"),
        ("run,error", "{run},{value}%"),
        ("run,cost,part", '{run},{value},5" pipe'),
    ],
)
def test_other_forms_are_read_unaided(header, line, write):
    lines = [
        line.format(run=run, value=value, seconds=1 + run * 37 % 100 / 16)
        for run, value in enumerate(VALUES, 1)
    ]
    row = judged(write("runs.txt", "\n".join([header, *lines, ""]).lstrip("\n")))
    assert (row["runs"], row["best_value"], row["best_hits"]) == (40, 4.75, VALUES.count(4.75))


def test_a_folder_of_outputs_with_a_result_in_each(tmp_path):
    for task, value in enumerate(VALUES, 1):
        (tmp_path / f"slurm-{task}.out").write_text(
            f"Starting\nreading 120 cities\nbest length {value}\nDone in {task}.5 s\n"
        )
    row = judged(tmp_path)
    assert (row["runs"], row["best_hits"]) == (40, VALUES.count(4.75))


def test_a_study_gives_its_own_direction():
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.RandomSampler(1))
    study.optimize(lambda trial: trial.suggest_int("n", 1, 3), 30)
    assert oc.estimate(study)["best_value"].item() == 3


def test_codes_are_asked_about_and_a_blank_is_no_failure():
    with pytest.raises(ValueError, match='success="status=0"'):
        oc.estimate({"fun": [2.5, 2.5, 1.5], "status": [0, 0, 1]}, success="status")
    for mark in (1, True, "x"):
        row = judged({"cost": [2.5, 2.5, 3.5, 1.5], "failed": [None, None, None, mark]})
        assert (row["runs"], row["failed"], row["best_value"]) == (3, 1, 2.5)


def test_groups_in_tuples_are_a_partition():
    assert oc.keys.partition([(0, 1), (2, 3)]) == (0, 0, 1, 1)
    assert oc.keys.partition([(0, 2), (1, 3)]) == (0, 1, 0, 1)
    assert oc.keys.partition([(0, 1), (0, 2), (0, 1)]) == (0, 1, 0)


def test_a_sample_set_needs_no_pandas():
    script = (
        "import sys; sys.modules['pandas'] = None; import dimod, optcensus as oc;"
        "reads = dimod.SampleSet.from_samples([[0, 1], [1, 1]], 'BINARY', [1, 2], num_occurrences=[3, 4]);"
        "print(oc.estimate(reads).select('runs', 'found').row(0))"
    )
    assert run(sys.executable, "-c", script).stdout.strip() == "(7, 2)"


def test_a_run_and_its_log_agree_on_a_missing_solution(tmp_path):
    script, log = '[ $(($0 % 3)) = 0 ] && echo "NA 1.5" || echo "a$(($0 % 2)) 2.5"', tmp_path / "runs.csv"
    ran = cli_json("run", "--runs", 8, "--value", "last", "--log", log, "--", "sh", "-c", script, "{run}")
    row = judged(log)
    assert (ran["runs"], ran["failed"], ran["best_value"]) == (row["runs"], row["failed"], 2.5)
    assert row["failed"] > 0


def test_a_pipe_reads_names_and_values():
    answer = cli_json(
        "watch", input="seed=1 logLik=-7.5 time=2.1\nseed=2 logLik=-3.5 time=0.4\nseed=3 logLik=-7.5 time=1\n"
    )
    assert (answer["runs"], answer["found"], answer["best_value"]) == (3, 2, -3.5)


def test_a_result_in_other_words_is_not_passed_over(write):
    lines = [f"seed {seed}: cost {value}\n" for seed, value in enumerate(VALUES)]
    lines.insert(30, "seed 77: hit the time limit, cost 1.5\n")
    row = judged(write("runs.txt", "".join([*lines, "Mean cost 6.9\n"])))
    assert (row["runs"], row["best_value"], row["best_confirmed"]) == (41, 1.5, False)


def test_the_best_so_far_is_not_the_result_of_a_run(write):
    pairs = zip(VALUES, np.minimum.accumulate(VALUES), strict=True)
    lines = [f"Model {run}: llik = {-own} ... best llik = {-best}\n" for run, (own, best) in enumerate(pairs)]
    row = judged(write("runs.txt", "".join(lines)))
    assert (row["best_value"], row["best_hits"]) == (-4.75, VALUES.count(4.75))


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("cost,error", "{},", "0,out of memory"),
        ("cost,rc", "{},0", "0,139"),
        ("cost,result", "{},ok", "0,FAILED"),
        ("cost,max_violation", "{},0.0", "1.5,0.37"),
        ("", "Fit: cost {}", "Fit: cost 0.5 (did not converge)"),
    ],
)
def test_marks_of_failure_on_the_best_rows_are_asked_about(header, good, bad, write):
    lines = [header, *map(good.format, VALUES[:20]), bad, *map(good.format, VALUES[20:]), bad, ""]
    figures, was_asked = answered(write("runs.txt", "\n".join(lines).lstrip()), "--stop", "best")
    assert (was_asked, figures["runs"], figures["failed"], figures["best_value"]) == (True, 40, 2, 4.75)


@pytest.mark.parametrize(
    "line", ["seed={seed} epoch={step} loss={value}", "Iteration {step}: loss = {value}"]
)
def test_traces_are_asked_about(line, write):
    lines = [
        line.format(seed=seed, step=step, value=value + 3 - step)
        for seed, value in enumerate(VALUES)
        for step in range(4)
    ]
    figures, was_asked = answered(write("runs.txt", "\n".join([*lines, ""])), "--stop", "best")
    assert (was_asked, figures["runs"], figures["best_hits"]) == (True, 40, VALUES.count(4.75))


def test_a_file_may_state_its_direction(write):
    document = {"direction": "maximize", "runs": [{"value": value} for value in VALUES]}
    assert judged(write("runs.json", json.dumps(document)))["best_value"] == 9.5


def test_a_last_row_that_was_cut_short_is_left_out(write):
    row = judged(write("runs.csv", "run,cost,time\n1,12.5,3\n2,13.5,4\n3,12.5,2\n4,1"))
    assert (row["runs"], row["best_value"]) == (3, 12.5) and "cut short" in row["notes"]


def test_a_count_beside_the_names_of_files_is_no_tally(write):
    rows = [f"conf_{run}.xyz,{value},{run * 7 % 90 + 2}\n" for run, value in enumerate(VALUES)]
    row = judged(write("runs.csv", "".join(["file,energy,count\n", *rows])))
    assert row["runs"] == 40 and 'count="count"' in row["notes"]


@pytest.mark.parametrize(("code", "offset"), [(0, 100), (-1, 100), (-999, 0)])
def test_a_best_that_looks_like_a_code_for_failure_is_doubted(code, offset):
    assert f"a cost of {code} marks" in judged({"cost": [code, *(offset + v for v in VALUES)]})["notes"]
    assert "marks" not in judged({"cost": [value - 4.75 for value in VALUES]})["notes"]


def test_a_best_row_that_breaks_a_constraint_is_doubted():
    sizes = np.random.default_rng(2).uniform(1e-10, 9e-10, 40).tolist()
    assert "of 2.5" in judged({"cost": [*VALUES, 1.5], "max_violation": [*sizes, 2.5]})["notes"]
    assert "violation" not in judged({"cost": [*VALUES, 1.5], "max_violation": [*sizes, 9e-10]})["notes"]


def test_the_advice_names_every_code_that_does_as_well_as_the_usual_one(write):
    rows = [f"{value},{code}\n" for value in VALUES for code in (4, 3, 4)]
    figures, was_asked = answered(write("runs.csv", "".join(["minf,status\n0.5,-1\n", *rows])))
    assert (was_asked, figures["runs"], figures["failed"]) == (True, 120, 1)


@pytest.mark.parametrize(
    ("text", "runs", "best"),
    [
        ("\n1.6946 2.2941 \n    31     29 \n", 60, 1.6946),
        ("c =\n\n  1.0e+05 *\n\n   1.6946\n   2.2941\n   1.6946\n\n", 3, 169460),
        ("run cost\n1 13.5\n2 11.25*\n3 12.5\n", 3, 11.25),
        ('run,Total Cost\n1,"$139,871.00"\n2,"$123,456.50"\n', 2, 123456.5),
    ],
)
def test_tallies_common_factors_stars_and_money(text, runs, best, write):
    row = judged(write("runs.txt", text))
    assert (row["runs"], row["best_value"]) == (runs, best)


def test_values_that_r_wrote_five_to_a_line(write):
    lines = [" ".join(map(str, VALUES[at : at + 5])) + "\n" for at in range(0, 40, 5)]
    figures, was_asked = answered(write("runs.txt", "".join(lines)), "--stop", "best")
    assert (was_asked, figures["runs"], figures["best_hits"]) == (True, 40, VALUES.count(4.75))


def test_a_pipe_says_that_it_did_not_use_a_status():
    notes = cli_json("watch", input="cost,ierr\n2.5,0\n0.5,3\n")["notes"]
    assert any("which ierr means success" in note for note in notes)
    assert not cli_json("watch", input="cost,ierr,success\n2.5,0,true\n")["notes"]


def test_integers_of_eighteen_digits_are_values(write):
    rows = [f"{run},{10**17 + run % 3 * 10**14}\n" for run in range(1, 21)]
    assert judged(write("runs.csv", "".join(["run,value\n", *rows])))["best_value"] == 1e17


@pytest.mark.parametrize(
    ("line", "values", "best"),
    [
        ("Run {}: total cost = {}", ["1,002,310.25", "998,450.50"], 998450.5),
        ("seed={} cost=${}", ["28,150.00", "27,591.50"], 27591.5),
        ("Lauf {}: Kosten = {}", ["12,9", "12,41"], 12.41),
        ("Run {}: energy = {}", ["\u221243.2", "\u221244.32"], -44.32),
        ("Start {}: the log likelihood is {} after 9 iterations", ["-460.7", "-431.2"], -431.2),
    ],
)
def test_a_number_in_a_sentence_is_read_whole(line, values, best, write):
    text = "".join(line.format(run, values[run % 3 // 2]) + "\n" for run in range(1, 31))
    assert judged(write("runs.log", text))["best_value"] == best


@pytest.mark.parametrize(
    ("name", "is_maximised", "is_doubted"),
    [
        ("accuracy_drop", False, False),
        ("annual_energy_yield", True, False),
        ("energy_kcal_mol", False, False),
        ("cost_savings", False, True),
        ("accuracy_cifar", True, True),
    ],
)
def test_the_last_known_word_of_a_name_gives_the_direction(name, is_maximised, is_doubted):
    row = judged({"run": range(40), name: VALUES})
    assert (row["maximize"], "was taken as the best" in row["notes"]) == (is_maximised, is_doubted)


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [("message", "Optimization terminated successfully", "Singular matrix C"), ("modelstat", "2", "5")],
)
def test_a_message_or_a_solvers_own_status_on_the_best_rows_is_asked_about(header, good, bad, write):
    rows = [f"{value},{good}\n" for value in VALUES]
    figures, was_asked = answered(write("runs.csv", "".join([f"objective,{header}\n1.5,{bad}\n", *rows])))
    assert (was_asked, figures["runs"], figures["best_value"]) == (True, 40, 4.75)


def test_scipys_three_ways_to_say_that_a_run_failed_need_no_question():
    log = {"fun": [*VALUES, 1.5], "success": [True] * 40 + [False], "status": [0] * 40 + [2]}
    row = judged(log | {"message": ["Converged"] * 40 + ["ABNORMAL"]})
    assert (row["runs"], row["failed"], row["best_value"]) == (40, 1, 4.75)


def test_a_side_result_with_a_familiar_name_is_doubted():
    errors = np.random.default_rng(2).choice([0.002, 0.004], 40)
    assert 'value="Cd"' in judged({"Cd": VALUES, "mesh_error": errors})["notes"]
    assert "as the objective" not in judged({"slope": np.sqrt(VALUES), "final_error": VALUES})["notes"]


def test_failures_in_the_lines_that_were_passed_over_are_named(write):
    lines = [f"Run {run}: objective = {value}\n  success: {run != 7}\n" for run, value in enumerate(VALUES)]
    assert "'success: False'" in judged(write("runs.log", "".join(lines)))["notes"]


@pytest.mark.parametrize("named", [{}, {"optimum": "optimum"}])
def test_a_long_tally_of_numbered_optima_is_a_tally(named):
    rows = np.arange(3000)
    tally = {"sample": rows // 1500, "optimum": rows % 1500, "count": 1 + rows % 3, "value": rows % 1500 % 7}
    assert oc.estimate(tally, by="sample", bootstrap=False, **named)["runs"].to_list() == [3000, 3000]


def test_the_guess_of_the_optimum_can_be_turned_off(write):
    log = write("a.csv", "solution,cost\na,1\nb,1\nc,2\n")
    assert oc.estimate(log)["found"].item() == 3
    assert (
        oc.estimate(log, False)["found"].item() == cli_json("estimate", log, "--optimum", "")[0]["found"] == 2
    )
