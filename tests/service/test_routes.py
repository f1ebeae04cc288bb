"""The routes of a real server."""

import random
import sys
import time

import pytest

import optcensus as oc
from support import cli_json, run

SHARED = ["runs", "found", "failed", "best_value", "lower_bound", "unseen_mass", "reason", "stop_run"]


def field_of(response, status):
    assert response.status_code == status, response.text
    assert response.json()["error"].keys() == {"message", "field"}
    return response.json()["error"]["field"]


def test_studies_are_created_listed_and_deleted(server):
    assert [server.create("a", tolerance=0.1).status_code for _ in range(2)] == [201, 200]
    assert field_of(server.create("a", maximize=True), 409) == "name"
    server.report("a", {"id": "1", "optimum": "x"})
    for name in ("a1", "a2"):
        server.create(name)
    page = server.http.get("/v1/studies?limit=2").json()
    assert [study["name"] for study in page["studies"]] == ["a", "a1"]
    assert server.http.get("/v1/studies", params={"after": page["next"]}).json()["studies"][0]["name"] == "a2"
    assert server.http.delete("/v1/studies/a").status_code == 204
    assert field_of(server.http.get("/v1/studies/a"), 404) == "name"
    server.create("a")
    assert server.report("a", {"id": "1", "optimum": "y"}).json()["runs"] == 1


def test_an_id_counts_once_and_a_batch_is_all_or_nothing(server):
    server.create("ids")
    first = {"id": "w1-7", "optimum": "0110", "value": 3.5}
    assert [server.report("ids", first, first).json()["accepted"] for _ in range(2)] == [1, 0]
    assert field_of(server.report("ids", {"optimum": "new"}, first | {"value": 4}), 409) == "results[1].id"
    assert (
        field_of(server.report("ids", {"optimum": "new"}, {"optimum": 1, "value": "3"}), 422)
        == "results[1].value"
    )
    assert server.http.post("/v1/studies/ids/results", json={"optimum": "0110"}).json()["runs"] == 2


def test_tickets_fix_the_order_and_an_expired_one_comes_back_with_its_seed(server):
    server.create("tickets", stop={"kind": "unseen_mass", "unseen_mass": 0.2}, seed=1)
    first, *tickets = server.tickets("tickets", count=100, seconds=0.01)
    lost = [first]
    assert len({ticket["seed"] for ticket in tickets if ticket["seed"] < 2**53}) == 99
    assert field_of(server.report("tickets", {"run": 500, "optimum": 0}), 422) == "results[0].run"
    results = [{"run": ticket["run"], "optimum": ticket["seed"] % 3} for ticket in lost + tickets]
    assert server.report("tickets", *random.Random(1).sample(results[1:], 99)).json()["waiting"] == 99
    time.sleep(0.02)
    assert server.tickets("tickets", count=1) == lost
    status, census = (
        server.report("tickets", results[0], results[0]).json(),
        oc.Census(oc.stop.UnseenMass(0.2)),
    )
    for result in results:
        census.add(result["optimum"])
    assert [status[name] for name in SHARED] == [getattr(census.result(), name) for name in SHARED]
    assert status["should_stop"] and server.tickets("tickets") == []


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("name", "optima"),
    [
        ("bits", ["0011", "011", None]),
        ("floats", [1.5, 1.50001, -2]),
        ("mixed", ["=1+1", " a", "a", "nan", "", 1, "1", [1.0, 2], [1.00001, 2], {"k": -1}]),
    ],
)
def test_the_export_replays_to_the_status(server, name, optima, suffix, tmp_path):
    server.create(name := f"{name}.{suffix}")
    rng = random.Random(1)
    numbers = [*rng.sample(range(1, 500), 499), 501, *[None] * 100]
    rng.shuffle(numbers)
    results = [
        {"id": f"=cmd{at}", "run": number, "optimum": rng.choice(optima), "value": rng.choice([None, 0])}
        for at, number in enumerate(numbers)
    ]
    status, path = server.report(name, *results).json(), server.export(name, tmp_path / name)
    (row,) = cli_json("estimate", path)
    assert [row[field] for field in SHARED] == [status[field] for field in SHARED]
    assert suffix != "csv" or b",=" not in path.read_bytes()


@pytest.mark.parametrize(
    ("path", "body", "field"),
    [
        ("", {"name": "<b>'; DROP TABLE studies"}, "name"),
        ("", {"name": "b", "stop": {"kind": "custom"}}, "stop"),
        ("", {"name": "b", "tolerance": {"relative": 2}}, "tolerance"),
        ("", {"name": "b", "maximise": True}, "maximise"),
        ("/limits/results", {"value": 1}, "optimum"),
        ("/limits/results", {"optimum": "x" * 70_000}, "optimum"),
        ("/limits/results", {"optimum": eval("[" * 17 + "]" * 17)}, "optimum"),
        ("/limits/results", {"optimum": 1, "id": "x" * 201}, "id"),
        ("/limits/results", {"results": [{"optimum": 1}] * 10_001}, "results"),
        ("/limits/results", {"optimum": 1} | {f"k{i}": 0 for i in range(100_000)}, "k0"),
        ("/limits/tickets", {"count": 1001}, "count"),
    ],
)
def test_a_refusal_names_its_field(server, path, body, field):
    server.create("limits")
    assert field_of(server.http.post(f"/v1/studies{path}", json=body), 422) == field


def test_bodies_that_are_not_acceptable_json(server):
    def post(content, kind="application/json"):
        return server.http.post("/v1/studies", content=content, headers={"content-type": kind})

    assert field_of(post("{"), 422) == field_of(post("[" * 100_000), 400) == "body"
    assert field_of(post(b" " * 5_000_000), 413) == field_of(post(iter([b" " * 100_000] * 50)), 413) == "body"
    assert field_of(post('{"name": "c"}', "text/plain"), 415) == "Content-Type"
    assert field_of(server.http.put("/v1/studies"), 405) is field_of(server.http.get("/nowhere"), 404)


def test_foreign_hosts_and_cross_site_writes_are_refused(server):
    assert field_of(server.http.get("/v1/studies", headers={"host": "localhost.example.test"}), 403) == "Host"
    for headers in ({"origin": "http://example.test"}, {"origin": "null"}, {"sec-fetch-site": "cross-site"}):
        assert field_of(server.http.post("/v1/studies", json={"name": "d"}, headers=headers), 403) == "Origin"
    assert (
        server.http.post("/v1/studies", json={"name": "d"}, headers={"origin": server.url}).status_code == 201
    )


def test_bounds_health_and_metrics(server):
    assert server.http.get("/v1/bounds?runs=1000&found=972").json() == cli_json(
        "bound", "--runs", 1000, "--found", 972
    )
    assert server.http.get("/v1/bounds?runs=1000000000000&found=999999999999").json()["lower_bound"] > 10**22
    assert field_of(server.http.get("/v1/bounds?runs=1&found=2"), 422) == "found"
    server.create("measured")
    assert server.http.get("/health").json() == {"status": "ok"}
    assert 'optcensus_study_runs{study="measured"} 0.0' in server.http.get("/metrics").text


def test_schemathesis_finds_no_server_error_and_no_undocumented_reply(server, tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    start = "from schemathesis.cli import schemathesis; schemathesis()"
    done = run(
        sys.executable,
        "-c",
        start,
        "run",
        f"{server.url}/openapi.json",
        "--checks",
        checks,
        "-n",
        25,
        "--seed",
        1,
        cwd=tmp_path,
    )
    assert "passed" in done.stdout
