"""Tickets outlive their workers, and clients outlive their servers."""

import multiprocessing
import os
import signal
import subprocess
import time

import numpy as np
import pytest

import optcensus as oc
from servers import Server
from support import ENVIRONMENT, ROOT, wait_until


def runs_of(tickets):
    return [ticket["run"] for ticket in tickets]


def answer(server, name, tickets, but=()):
    results = [
        {"run": t["run"], "optimum": t["run"], "value": t["run"]} for t in tickets if t["run"] not in but
    ]
    return server.report(name, *results).json()


def test_a_retry_gets_the_same_tickets_with_seeds_that_numpy_takes(server):
    server.create("retry")
    tickets = server.tickets("retry", count=3, id="w-1")
    assert server.tickets("retry", count=3, id="w-1") == tickets
    assert runs_of(server.tickets("retry", id="w-2")) == [4]
    assert len({np.random.RandomState(ticket["seed31"]).random() for ticket in tickets}) == 3


def test_no_ticket_passes_the_budget_and_the_blocking_run_comes_back(server):
    server.create("budget", budget=12)
    tickets = server.tickets("budget", count=50)
    assert runs_of(tickets) == list(range(1, 13))
    status = answer(server, "budget", tickets, but=[3])
    assert (status["blocked_by"]["run"], status["waiting"]) == (3, 9)
    again = server.tickets("budget", count=5)
    assert again == [tickets[2]]
    status = answer(server, "budget", again)
    assert (status["reason"], status["runs"], status["blocked_by"]) == ("budget", 12, None)


def test_a_run_that_many_have_overtaken_gets_a_second_worker(server):
    server.create("slow")
    server.tickets("slow")
    for _ in range(40):
        if runs_of(tickets := server.tickets("slow")) == [1]:
            break
        answer(server, "slow", tickets)
    assert runs_of(tickets) == [1]
    assert runs_of(server.tickets("slow")) != [1], "one more worker is enough for now"


def test_time_limits_and_targets_fire_while_results_wait(server):
    server.create("target", stop={"kind": "target", "value": 2})
    status = answer(server, "target", server.tickets("target", count=3), but=[1])
    assert (status["reason"], status["best_value"], status["runs"]) == ("target", 2, 0)
    server.create("clock", stop={"kind": "time_limit", "seconds": 0.5})
    server.tickets("clock")
    wait_until(lambda: server.status("clock")["reason"] == "time_limit")


def test_a_deadly_seed_fails_alone_and_released_tickets_never_fail(server):
    server.create("deadly", budget=3)
    for _ in range(10):
        tickets = server.tickets("deadly", count=3, id=os.urandom(4).hex())
        server.http.post("/v1/studies/deadly/tickets/release", json={"runs": runs_of(tickets)})
    assert server.status("deadly")["failed"] == 0
    while tickets := server.tickets("deadly", count=3, seconds=0.01):
        if 1 not in runs_of(tickets):
            answer(server, "deadly", tickets)
        time.sleep(0.02)
    status = server.status("deadly")
    assert (status["runs"], status["failed"], status["abandoned_runs"]) == (2, 1, [1])
    assert "run 1" in status["notes"][-1]


def test_the_client_renews_while_it_lives_and_releases_when_it_closes(server):
    with oc.RemoteCensus(server.url, "renewed") as census:
        assert census.tickets(seconds=1.5)[0].run == 1
        time.sleep(2.5)
        assert runs_of(server.tickets("renewed")) == [2]
        census.tickets(seconds=1000)
    assert runs_of(server.tickets("renewed", count=2)) == [1, 3]


def test_a_worker_can_be_told_only_to_join(server):
    with pytest.raises(ValueError, match="only join"):
        oc.RemoteCensus(server.url, "later", create=False, patience=0.3)
    server.create("later", stop="best")
    assert oc.RemoteCensus(server.url, "later", create=False).needs_values


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_children_reconnect(server):
    census = oc.RemoteCensus(server.url, "forked")
    children = [
        multiprocessing.get_context("fork").Process(target=lambda: [census.add(n) for n in range(40)])
        for _ in range(3)
    ]
    for child in children:
        child.start()
    for child in children:
        child.join()
    assert census.runs == 120


def test_tokens_proxies_and_a_frozen_server(tmp_path):
    with Server(tmp_path / "a.db", "s3cret") as server:
        assert server.http.get("/v1/studies", headers={"host": "proxy.example"}).status_code == 200
        census = oc.RemoteCensus(server.url, "a", token="s3cret\n", patience=1)
        with pytest.raises(ValueError) as refusal:
            oc.RemoteCensus(server.url, "a", token="s3\ncret")
        assert "cret" not in str(refusal.value)
        os.kill(server.process.pid, signal.SIGSTOP)
        with pytest.raises(ConnectionError):
            census.add("x")


def test_the_shell_worker_carries_on_across_a_restart(tmp_path):
    with Server(tmp_path / "a.db") as server:
        command = ["sh", ROOT / "examples" / "worker.sh", server.url]
        worker = subprocess.Popen(
            command, env=ENVIRONMENT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        wait_until(lambda: server.status("shell").get("runs"))
    try:
        with Server(tmp_path / "a.db", port=server.url.rpartition(":")[2]) as server:
            assert worker.wait(120) == 0
            assert server.status("shell")["reason"] == "bound_reached"
    finally:
        worker.kill()
