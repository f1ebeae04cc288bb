"""`optcensus run` keeps every finished run, and leaves nothing behind, however it ends."""

import signal
import zipfile
from contextlib import contextmanager

import polars as pl
import psutil
import pytest

import optcensus as oc
from forks import Command
from optcensus.census import stored
from support import ENVIRONMENT, ROOT, cli, cli_json, json_of, run, wait_until

# Run 1 waits for the file `go`, and run 3 has the best value. Each run leaves its number in `made`.
STUCK = "echo $0 >> made; while [ $0 = 1 ] && [ ! -e go ]; do sleep 0.05; done; "
STUCK += 'echo "at-$0 $((5 - 4 * ($0 == 3)))"'


@contextmanager
def started(folder, *options, script):
    arguments = ["run", "--json", "--value", "last", *options, "--", "sh", "-c", script, "{run}"]
    with Command(arguments, ENVIRONMENT, cwd=folder) as command:
        try:
            yield command
        finally:
            (folder / "go").touch()


def rows_in(log):
    return len(log.read_text().splitlines()) - 1 if log.exists() else 0


def runs_in(checkpoint):
    with zipfile.ZipFile(checkpoint) as archive:
        state = stored.decode({name: archive.read(name) for name in archive.namelist()})
    return state.counts.hits.sum() + len(state.rest["backlog"])


def is_alive(process):
    return process.is_running() and process.status() != psutil.STATUS_ZOMBIE


def test_runs_behind_one_that_hangs_are_logged_shown_and_resumed(tmp_path):
    options = ["--workers", 4, "--runs", 62, "--log", "a.csv", "--checkpoint", "a.ckpt"]
    with started(tmp_path, *options, script=STUCK) as command:
        wait_until(lambda: rows_in(tmp_path / "a.csv") == 61)
        command.send_signal(signal.SIGTERM)
        result = json_of(command)
        assert (result["runs"], result["waiting"], result["best"], result["best_value"]) == (0, 61, "at-3", 1)
    with started(tmp_path, *options, script=STUCK) as command:
        assert json_of(command)["runs"] == 62
    assert sorted(map(int, (tmp_path / "made").read_text().split())) == [1, *range(1, 63)]
    assert pl.read_csv(tmp_path / "a.csv")["run"].to_list() == list(range(1, 63))


def test_a_run_behind_one_that_hangs_meets_the_target(tmp_path):
    with started(tmp_path, "--workers", 2, "--target", 2, "--budget", 9, script=STUCK) as command:
        result = json_of(command)
    assert (result["reason"], result["best_value"]) == ("target", 1)


def test_runs_that_end_together_outlive_a_kill(tmp_path):
    script = "echo $0 >> made; while [ $0 -gt 4 ] && [ ! -e go ]; do sleep 0.05; done; echo $0"
    options = ["--workers", 4, "--runs", 8, "--log", "a.csv", "--checkpoint", "a.ckpt"]
    with started(tmp_path, *options, script=script) as command:
        wait_until(lambda: rows_in(tmp_path / "a.csv") == 4)
        wait_until(lambda: runs_in(tmp_path / "a.ckpt") == 4)
        command.send_signal(signal.SIGKILL)
    with started(tmp_path, *options, script=script) as command:
        assert json_of(command)["runs"] == rows_in(tmp_path / "a.csv") == 8
    assert [(tmp_path / "made").read_text().split().count(str(run)) for run in range(1, 5)] == [1] * 4


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, "--timeout"])
def test_no_descendant_is_left_behind(how, tmp_path):
    # One is in a process group of its own, one is an orphan in another session, and none heeds SIGTERM.
    script = "trap '' TERM INT; (setsid sh -c 'echo $$ >> ids; exec sleep 100' &); "
    script += "timeout 100 sh -c 'echo $$ >> ids; exec sleep 100'; echo 1"
    options = ["--timeout", 2, "--budget", 2] if how == "--timeout" else []
    with started(tmp_path, "--workers", 2, *options, script=script) as command:
        ids = tmp_path / "ids"
        wait_until(lambda: ids.exists() and len(ids.read_text().split()) == 4)
        family = [psutil.Process(int(pid)) for pid in ids.read_text().split()]
        if how != "--timeout":
            command.send_signal(how)
        assert command.finish(seconds=30).returncode == (2 if how == "--timeout" else 130)
    assert not any(map(is_alive, family))


def test_a_program_that_was_signalled_first_is_no_success(tmp_path):
    script = "trap 'echo 99; exit 0' TERM; echo $$ > id; while true; do sleep 0.01; done"
    with started(tmp_path, "--runs", 1, "--log", "a.csv", script=script) as command:
        wait_until(lambda: (tmp_path / "id").exists() and (tmp_path / "id").read_text())
        program = psutil.Process(int((tmp_path / "id").read_text()))
        program.terminate()
        wait_until(lambda: not program.is_running())
        command.send_signal(signal.SIGTERM)
        result, errors = json_of(command), command.finish().stderr
    assert (result["runs"], result["best_value"], rows_in(tmp_path / "a.csv")) == (0, None, 0)
    assert "may have been cut short" in errors and "99" in errors


def test_each_run_can_have_a_folder_of_its_own(tmp_path):
    (tmp_path / "solver.sh").write_text('echo $1 > out.txt; sleep 0.05; [ "$(cat out.txt)" = $1 ] && echo $1')
    options = ["--workers", 8, "--runs", 24, "--folders", "runs"]
    result = cli_json("run", *options, "--", "sh", "solver.sh", "{run}", cwd=tmp_path)
    assert (result["runs"], result["failed"]) == (24, 0)
    assert (tmp_path / "runs" / "run-7" / "out.txt").read_text() == "7\n"


def test_the_tasks_of_an_array_make_distinct_runs_and_resume_when_requeued(tmp_path):
    def task(number):
        environment = ENVIRONMENT | {"SLURM_ARRAY_TASK_ID": str(number), "SLURM_ARRAY_JOB_ID": "77"}
        program = ["sh", "-c", "echo $0 >> made; echo $0", "{run}"]
        run("sh", ROOT / "examples" / "slurm" / "array.sh", *program, cwd=tmp_path, env=environment)

    for number in (1, 2, 1):
        task(number)
    assert (tmp_path / "made").read_text().split() == list(map(str, range(1, 21)))
    assert oc.estimate(tmp_path / "results").select("runs", "found").row(0) == (20, 20)


def test_the_name_of_the_value_gives_the_direction_and_a_checkpoint_keeps_it(tmp_path):
    program = ["--", "sh", "-c", "[ $0 != 1 ] && echo accuracy=0.$((5 + $0 % 3))", "{run}"]
    for runs in (5, 9):
        result = cli_json("run", "--runs", runs, "--checkpoint", tmp_path / "a.ckpt", *program)
        assert (result["best_value"], result["maximize"], result["failed"]) == (0.7, True, 1)
    assert cli_json("run", "--runs", 5, "--minimize", *program)["best_value"] == 0.5


def test_a_value_that_is_labelled_as_a_time_is_doubted_at_once():
    done = cli("run", "--stop", "best", "--budget", 2, "--", "echo", "cost 1{run}.5 time 0")
    assert "follows 'time'" in done.stderr and "--pattern" in done.stdout


def test_a_better_run_that_finished_ahead_of_its_turn_is_not_passed_over(tmp_path):
    script = "case $0 in 18) sleep 0.7; echo 5;; 19) echo 1;; *) echo 5;; esac"
    with started(tmp_path, "--stop", "best", "--workers", 2, "--budget", 25, script=script) as command:
        result = json_of(command)
    assert (result["best_value"], result["best_confirmed"], result["runs"]) == (1, False, 25)


def test_a_search_that_hangs_resumes_with_a_time_out_that_changes_no_finished_run(tmp_path):
    script = "echo $0 >> made; case $0 in 1) sleep 0.3;; 3) sleep 60;; esac; echo $0"
    options = ["--runs", 6, "--workers", 2, "--checkpoint", "a.ckpt", "--", "sh", "-c", script, "{run}"]
    assert cli_json("run", "--seconds", 3, *options, cwd=tmp_path)["waiting"] == 3
    assert "a finished run took" in cli("run", "--timeout", 0.2, *options, cwd=tmp_path, status=2).stderr
    result = cli_json("run", "--timeout", 2.5, *options, cwd=tmp_path)
    assert (result["runs"], result["failed"]) == (5, 1)
    assert sorted((tmp_path / "made").read_text().split()) == list("1233456")
    # With more time, run 3 might have succeeded.
    assert "another timeout" in cli("run", "--timeout", 9, *options, cwd=tmp_path, status=2).stderr
