"""One bad worker, seed or server does not spoil a study, and no answer is dropped."""

import shutil
import signal

import polars as pl
import pytest

import optcensus as oc
from forks import Command
from servers import Server
from support import ENVIRONMENT, ROOT, json_of, wait_until


def worker(server, study, folder, script, *options, prelude=""):
    joining = ["run", "--json", "--server", server.url, "--study", study, "--join"]
    arguments = [*joining, *options, "--value", "last", "--", "sh", "-c", script, "{run}"]
    return Command(arguments, ENVIRONMENT, prelude, cwd=folder)


def answer(server, name, run, value):
    return server.report(name, {"run": run, "optimum": f"at {value}", "value": value}).json()


def test_a_second_answer_is_stored_and_may_be_the_best(tmp_path):
    with Server(tmp_path / "a.db") as server:
        server.create("twice", stop="best")
        server.report("twice", *({"run": run, "optimum": "at 5", "value": 5} for run in range(1, 601)))
        assert (answer(server, "twice", 2, 5)["duplicates"], server.status("twice")["notes"]) == (1, [])
        assert [answer(server, "twice", 2, 1)["accepted"] for _ in range(2)] == [1, 0]
        status = server.status("twice")
        assert (status["runs"], status["best_value"], status["best_confirmed"]) == (600, 1, False)
        assert "not reproducible" in status["notes"][0]
        assert server.http.get("/v1/studies/twice/best").json()["optima"][0]["first_run"] == 2
        row = oc.estimate(server.export("twice", tmp_path / "a.csv"), stop="best").row(0, named=True)
        assert (row["runs"], row["best_value"], row["should_stop"]) == (600, 1, False)
        # A server that is told to end stores a snapshot.
        server.process.terminate()
        server.process.join()
    with Server(tmp_path / "a.db") as server:
        assert answer(server, "twice", 2, 1) == status | {"accepted": 0, "duplicates": 1}


def test_an_answer_for_a_run_that_was_abandoned_is_kept(server):
    server.create("late", budget=1)
    wait_until(lambda: not server.tickets("late", seconds=0.001))
    status = answer(server, "late", 1, 3)
    assert (status["abandoned_runs"], status["accepted"], status["best_value"]) == ([1], 1, 3)


def test_racing_stops_once_a_solver_shows_that_it_ignores_its_seed(server):
    # Every hundredth start is slow, and reaches the best. It is reported 60 starts later.
    server.create("biased", budget=None, stop={"kind": "max_runs", "runs": 600})
    in_flight = {}
    for start in range(600):
        if run := in_flight.pop(start - 60, None):
            answer(server, "biased", run, 1)
        run = server.tickets("biased")[0]["run"]
        if start % 100 == 3:
            in_flight[start] = run
        else:
            answer(server, "biased", run, 5)
    status = server.status("biased")
    assert status["best_hits"] == 5 and "no longer given to a second worker" in " ".join(status["notes"])


def test_no_third_worker_is_sent_to_a_seed_that_hangs(server):
    server.create("hang", budget=150)
    holders = 0
    while tickets := server.tickets("hang"):
        holders += tickets[0]["run"] == 1
        if tickets[0]["run"] != 1:
            answer(server, "hang", tickets[0]["run"], 5)
    assert (holders, server.status("hang")["waiting"]) == (2, 149)


def test_a_second_worker_gives_up_a_seed_that_hangs_and_carries_on(server, tmp_path):
    server.create("carry", budget=None, stop="best")
    script = "[ $0 = 1 ] && echo stuck >> hung && sleep 100; echo 5"
    with worker(server, "carry", tmp_path, script, "--workers", 2) as command:
        wait_until(lambda: server.status("carry")["waiting"] > 70)
        assert len((tmp_path / "hung").read_text().split()) > 1
        command.send_signal(signal.SIGTERM)
        assert json_of(command)["best_value"] == 5


@pytest.mark.parametrize(("script", "runs"), [("exit 1", 0), ("[ $0 -le 8 ] && echo 5", 8)])
def test_a_broken_worker_quits_and_the_study_loses_nothing(script, runs, server, tmp_path):
    name = f"broken-{runs}"
    server.create(name, budget=200)
    with worker(server, name, tmp_path, script) as command:
        assert "seems to be broken" in command.finish().stderr and command.finish().returncode == 2
    status = server.status(name)
    assert (status["runs"], status["failed"], status["should_stop"]) == (runs, 0, False)
    assert server.tickets(name)[0]["run"] == runs + 1


def test_failures_at_the_end_count_only_if_an_earlier_run_still_works(server, tmp_path):
    server.create("ending", budget=20)
    breaks = "[ $0 = 19 ] && touch broken; [ ! -e broken ] && echo 5"
    with worker(server, "ending", tmp_path, breaks) as command:
        assert "seems to be broken" in command.finish().stderr
    assert (server.status("ending")["runs"], server.status("ending")["failed"]) == (18, 0)
    # This worker is sound, but is left with only the two runs that fail anywhere.
    with worker(server, "ending", tmp_path, "[ $0 -lt 19 ] && echo 5") as command:
        result, done = json_of(command), command.finish()
    assert "Run 1 is made again" in done.stderr and done.returncode == 0
    assert (result["runs"], result["failed"]) == (18, 2)


def test_idle_workers_do_not_start_the_last_runs_of_their_own_process_again(server, tmp_path):
    server.create("last", budget=5)
    with worker(server, "last", tmp_path, "echo $0 >> made; sleep 1; echo 5", "--workers", 4) as command:
        command.finish()
    assert sorted((tmp_path / "made").read_text().split()) == list("12345")


def test_a_run_fails_for_a_server_as_it_does_locally(server, tmp_path):
    server.create("alike", budget=9)
    script = (
        'case $0 in 2) echo "a nan";; 4) sleep 100;; 6) echo "no number";; 9) exit 3;; *) echo "a 5";; esac'
    )
    with worker(server, "alike", tmp_path, script, "--timeout", 1, "--log", "a.csv") as command:
        result = json_of(command)
    assert (result["runs"], result["failed"]) == (5, 4) and "time-out" in result["notes"][0]
    assert set(pl.read_csv(tmp_path / "a.csv").filter(~pl.col("success"))["run"]) == {2, 4, 6, 9}


def test_programs_run_on_while_the_server_is_away(tmp_path):
    script = "echo $0 >> made; while [ ! -e go$(($0 % 2)) ]; do sleep 0.05; done; echo $0"
    with Server(tmp_path / "a.db") as server:
        server.create("away", budget=4)
        # The patience that a client starts with is cut, so that the test need not wait a minute.
        prelude = "import optcensus as oc; oc.RemoteCensus.__init__.__kwdefaults__['patience'] = 1"
        command = worker(server, "away", tmp_path, script, "--workers", 2, prelude=prelude)
        wait_until(lambda: (tmp_path / "made").exists() and len((tmp_path / "made").read_text().split()) == 2)
    with command:
        (tmp_path / "go1").touch()
        wait_until(lambda: "The runs go on" in command.errors())
        with Server(tmp_path / "a.db", port=server.url.rpartition(":")[2]) as server:
            wait_until(lambda: server.status("away")["runs"])
            (tmp_path / "go0").touch()
            assert json_of(command)["runs"] == 4


def test_a_solver_that_mostly_fails_can_be_trusted(server, tmp_path):
    server.create("rare", budget=60)
    with worker(server, "rare", tmp_path, "[ $0 = 58 ] && echo 1", "--trust-failures") as command:
        result = json_of(command)
    assert (result["runs"], result["failed"]) == (1, 59)


def test_runs_that_could_not_be_reported_are_sent_by_the_next_worker(tmp_path):
    script = "touch started; while [ ! -e go ]; do sleep 0.05; done; echo at-$0 $0"
    with Server(tmp_path / "a.db") as server:
        server.create("kept", budget=1, seed=1)
        with worker(server, "kept", tmp_path, script) as command:
            wait_until((tmp_path / "started").exists)
            server.process.kill()
            (tmp_path / "go").touch()
            wait_until(lambda: "The runs go on" in command.errors())
            command.send_signal(signal.SIGTERM)
            done = command.finish()
            assert "Run 1 could not be reported" in done.stderr and done.returncode == 130
    with Server(tmp_path / "a.db") as server, worker(server, "kept", tmp_path, "exit 1") as command:
        assert json_of(command)["best"] == "at-1"
    assert not list((tmp_path / "optcensus-unsent").iterdir())


def test_an_unsent_run_of_version_1_is_sent(server, tmp_path):
    (folder := tmp_path / "optcensus-unsent").mkdir()
    shutil.copy(ROOT / "tests" / "fixtures" / "kept.1.7.v1", folder)
    server.create("kept", seed=1, stop={"kind": "target", "value": 3})
    with worker(server, "kept", tmp_path, "exit 1") as command:
        assert json_of(command)["best"] == "at 2"
