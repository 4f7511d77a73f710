"""Sweeps: their files, their tables, resuming, and real worker processes."""

import csv
import os
import signal
import socket

import pytest
from support.cluster import dask_cluster

from survnet.algorithms import Scheme, register_scheme, registry
from survnet.algorithms.scheme import TimedOptions
from survnet.emulation import MachineError, Run, SweepResults, load_sweep, sweep
from survnet.emulation.sweeps.edits import edited
from survnet.topologies import InputError
from survnet.topologies.parsing.files import examples

SMALL = """
scenario:
  substrate: {source: sndlib/polska, defaults: {bandwidth: 100, cpu: 10}}
  simulation:
    arrivals: 30
    arrival_rate: 1
    lifetime: 10
    link_failures: {rate: 0.5, repair: 2}
    requests: {scheme: hybrid, nodes: 3, bandwidth: {uniform: [5, 30]}}
"""


@pytest.fixture
def grid(tmp_path):
    def grid(text):
        (tmp_path / "g.yaml").write_text(SMALL + text)
        return load_sweep(tmp_path / "g.yaml")

    return grid


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def without_timings(rows):
    return [{k: v for k, v in row.items() if not k.endswith(("_ms", "_seconds"))} for row in rows]


@pytest.mark.parametrize("name", [name for name in examples() if name.startswith("sweeps/")])
def test_every_cell_of_the_examples_is_a_scenario_of_its_own(name):
    given = load_sweep(f"example:{name}")
    cells = {point.labels for point in given.points()}
    assert len({given.identity(labels) for labels in cells}) == len(cells) > 1


def test_edits_reach_into_lists_and_leave_the_original():
    data = {"networks": [{"name": "a.b", "k": "1"}, {"name": "0", "k": "2"}]}
    assert [n["k"] for n in edited(data, "networks.a.b.k", "9")["networks"]] == ["9", "2"]
    assert [n["k"] for n in edited(data, "networks.0.k", "9")["networks"]] == ["1", "9"]
    assert edited(data, "networks.*.k", "~") == {"networks": [{"name": "a.b"}, {"name": "0"}]}
    assert edited(data, "recovery.solver", "dyn")["recovery"] == {"solver": "dyn"}
    assert data == {"networks": [{"name": "a.b", "k": "1"}, {"name": "0", "k": "2"}]}


def test_the_interval_is_students():
    runs = [
        Run(parameters={}, seed=seed, file="", status="done", metrics={"m": value})
        for seed, value in enumerate([1, 2, 3, 4, 5, None])
    ]
    (estimate,) = SweepResults(axes=(), metrics=("m",), runs=tuple(runs)).summary()
    assert (estimate.runs, estimate.mean) == (5, 3)
    assert (estimate.low, estimate.high) == pytest.approx((1.0368, 4.9632), abs=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("grid: {simulation.arival_rate: [1]}", "did you mean 'arrival_rate'"),
        (
            "grid: {simulation.requests.solver: [fast, exact]}",
            "with simulation.requests.solver exact",
        ),
        ("grid: {simulation.arrivals.x: [1]}", "cannot set simulation.arrivals.x"),
        ("grid: {simulation.arrivals: 5}", r"g.yaml:10: expected a list of values"),
        ("grid: {profit: {a: {}}}", "have a column 'profit' already"),
        ("grid: {seed: [1, 2]}", "own key `seeds`"),
        ("seeds: [1, 1]", "a seed is given twice"),
        ("seeds: 99999\ngrid: {simulation.arrivals: [1, 2]}", "the limit is 100,000"),
        ("show: [proft]", "did you mean 'profit'"),
        ("command: run", "no networks to emulate"),
        ("format: 2", "upgrade survnet"),
    ],
)
def test_bad_input_stops_the_sweep_before_any_run(grid, tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        sweep(grid(text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_failure_or_a_crash_costs_one_run_and_is_tried_again(grid, tmp_path, monkeypatch):
    def broken(*_):
        raise KeyError("oops")

    monkeypatch.setattr(registry, "_registered", {})
    register_scheme(Scheme("broken", {"fast": broken}))
    register_scheme(Scheme("crash", {"fast": lambda *_: os._exit(9)}))
    given = grid(
        "grid: {variant: {'=1+1': {simulation.requests.scheme: crash}, "
        "b: {simulation.requests.scheme: broken}, c: {}}}"
    )
    first = sweep(given, tmp_path / "out", jobs=1)
    rows = table(tmp_path / "out/runs.csv")
    assert not first.ok
    assert [(row["variant"], row["status"], row["error"][:16]) for row in rows] == [
        ("'=1+1", "failed", "its process died"),
        ("b", "failed", "KeyError: 'oops'"),
        ("c", "done", ""),
    ]
    monkeypatch.setattr(registry, "_registered", {})
    for name in ("broken", "crash"):
        register_scheme(
            Scheme(name, registry.find_scheme("unprotected").solvers, options=TimedOptions)
        )
    again = sweep(given, tmp_path / "out", jobs=1)
    assert (again.ok, again.reused) == (True, 1)


def test_an_interrupted_sweep_resumes_and_dask_gives_the_same_table(survnet, grid, tmp_path):
    grid("seeds: 12\ngrid: {simulation.requests.scheme: [hybrid, detour, path]}")
    with survnet.start("sweep", "g.yaml", "-o", "local", "--jobs", "2") as process:
        assert any(line.startswith("[2/36]") for line in process.stderr)
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("local/runs/*.json")}
    assert {row["status"] for row in table(tmp_path / "local/runs.csv")} == {"done", "waiting"}

    assert survnet.json("sweep", "g.yaml", "-o", "local")["reused"] == len(kept)
    assert all(path.stat().st_mtime_ns == written for path, written in kept.items())
    with dask_cluster(tmp_path) as address:
        assert "±" in survnet("sweep", "g.yaml", "-o", "far", "--scheduler", address).stdout
    local, far = (without_timings(table(tmp_path / name / "runs.csv")) for name in ("local", "far"))
    assert local == far
    assert len({row["profit"] for row in local}) > 24
    alone = "format: 1\n" + SMALL.removeprefix("\nscenario:\n").replace("\n  ", "\n").lstrip()
    (tmp_path / "s.yaml").write_text(alone)
    assert survnet.json("simulate", "s.yaml", "--seed", 2)["profit"] == float(local[1]["profit"])


def test_a_changed_request_file_is_run_again(tmp_path):
    (tmp_path / "g.yaml").write_text(
        SMALL.split("    requests")[0] + "    requests: {file: r.yaml}"
    )
    reused = []
    for bandwidth in (5, 5, 6):
        links = f"[{{ends: [x, y], bandwidth: {bandwidth}}}]"
        (tmp_path / "r.yaml").write_text(
            f"networks: [{{name: n, scheme: path, nodes: [x, y], links: {links}}}]"
        )
        reused.append(sweep(load_sweep(tmp_path / "g.yaml"), tmp_path / "out").reused)
    assert reused == [0, 1, 0]


def test_a_scheduler_that_is_not_there(grid, tmp_path, monkeypatch):
    monkeypatch.setattr("survnet.emulation.sweeps.workers._CONNECT_SECONDS", 0.5)
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        with pytest.raises(MachineError, match="no Dask scheduler answers"):
            sweep(grid(""), tmp_path, scheduler=f"127.0.0.1:{not_listening.getsockname()[1]}")
