"""Simulations and proofs whose times come from the scenario's timing."""

import pytest

from survnet.algorithms import simulate
from survnet.algorithms.simulation import loop
from survnet.controller import restoration_model
from survnet.topologies import Failure, InputError, load_scenario
from survnet.topologies.model import workload
from survnet.topologies.model.workload import FailureEvent

# The ring of test_outage_model.py, in which the restoration after b-c takes 40.3 ms.
SCENARIO = """
substrate:
  nodes: [a, b, c, d, e, f]
  defaults: {bandwidth: 100, cpu: 10}
  links:
    - {ends: [a, b], delay: 1ms}
    - {ends: [b, c], delay: 2ms}
    - {ends: [c, d], delay: 3ms}
    - {ends: [d, e], delay: 4ms, cost: 2}
    - {ends: [e, f], delay: 4ms}
    - {ends: [f, a], delay: 4ms}
networks:
  - name: cheap
    scheme: unprotected
    nodes: {x: {locations: [a]}, y: {locations: [d]}}
    links: [{ends: [x, y], bandwidth: 10, penalty: 1}]
experiment:
  timing: {controller: a, computing: 5ms}
simulation:
  arrival_rate: 1
  lifetime: 1000
  duration: 30
  restoration_time: timing
  link_failures: {rate: 0.5, repair: 0.5}
"""


@pytest.fixture
def write(tmp_path):
    def write(old="", new=""):
        (tmp_path / "s.yaml").write_text(SCENARIO.replace(old, new))
        return tmp_path / "s.yaml"

    return write


@pytest.mark.parametrize(("repair", "penalty"), [(25, 0.0403), (20.01, 0.01)])
def test_a_restoration_takes_the_predicted_time(write, monkeypatch, repair, penalty):
    failure = FailureEvent(20, repair, Failure(links=frozenset(["b--c"])))
    monkeypatch.setattr(loop, "failure_events", lambda *_: iter([failure]))
    given = load_scenario(write())
    monkeypatch.setattr(workload, "arrivals", _only_the_first(workload.arrivals))
    metrics = simulate(given, restoration_model=restoration_model(given))
    assert (metrics.restored_links, metrics.ledger_empty) == (1, True)
    assert metrics.penalty == pytest.approx(penalty)


def _only_the_first(arrivals):
    """Keep the first arrival, and those that come too late to be played."""
    return lambda *given: (a for n, a in enumerate(arrivals(*given)) if not n or a.at > 30)


def test_the_model_changes_nothing_but_the_penalty(write):
    timed, instant = (
        load_scenario(write("restoration_time: timing", f"restoration_time: {time}"))
        for time in ("timing", 0)
    )
    one, other = (
        simulate(each, restoration_model=restoration_model(each)) for each in (timed, instant)
    )
    assert (one.accepted, one.restored_links) == (other.accepted, other.restored_links)
    assert one.penalty > other.penalty


def test_timing_needs_the_model(write):
    with pytest.raises(InputError, match="restoration_model"):
        simulate(load_scenario(write()))
    with pytest.raises(InputError, match="expected timing or a time"):
        load_scenario(write("restoration_time: timing", "restoration_time: timed"))


def test_the_commands(survnet, write):
    path = str(write())
    assert survnet.json("simulate", path)["penalty"] > 0
    cases = survnet.json("verify", path)["cases"]
    (link,) = next(case for case in cases if case["failure"]["links"] == ["b--c"])["links"]
    assert (link["predicted_ms"], link["computing_ms"]) == (40.3, 5)
    assert "after loss of carrier" in survnet("verify", path).stdout
    silent = "computing: 5ms}\n  detection: bfd\n  campaign: {manner: silent}"
    assert survnet.json("verify", str(write("computing: 5ms}", silent)))["manner"] == "silent"
    untimed = write("timing: {controller: a, computing: 5ms}", "probe_interval: 1ms")
    assert "Predicted" not in survnet("verify", str(untimed)).stdout
