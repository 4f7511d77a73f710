"""The engine gives all networks one ledger, and checks every solver's answer."""

import logging

import pytest
from support.builders import RING, request, routes, scenario, substrate

from survnet.algorithms import (
    Embedding,
    LinkEmbedding,
    Path,
    Placement,
    Promise,
    Rejection,
    Scheme,
    SolverError,
    embed,
    register_scheme,
    registry,
)
from survnet.algorithms.scheme import BuiltInSolver

solvers = pytest.mark.parametrize("solver", ["fast", "exact"])


@solvers
def test_networks_share_one_ledger(solver):
    wanted = [request("xy", name, "unprotected", 60, x="a", y="b") for name in "pqr"]
    plan = embed(scenario(RING, *wanted), solver=solver)
    assert (routes(plan, "p"), routes(plan, "q")) == (["ab"], ["afedcb"])
    assert "60 Mbit/s" in plan.rejections()["r"]


def test_no_solver_is_trusted(monkeypatch):
    def one_path(ground, ledger, wanted, options):
        link = LinkEmbedding(("x", "y"), (Path.along(ground, "ab", 10),))
        return Embedding({"x": Placement("a"), "y": Placement("b")}, (link,))

    monkeypatch.setattr(registry, "_registered", {})
    register_scheme(Scheme("modest", {"fast": one_path}))
    register_scheme(Scheme("boastful", {"fast": one_path}, promise=Promise(links=1)))
    assert embed(scenario(RING, request(scheme="modest"))).accepted
    with pytest.raises(SolverError, match="does not survive the failure of link a--b"):
        embed(scenario(RING, request(scheme="boastful")))
    with pytest.raises(SolverError, match="asked for 10 of 5 Mbit/s"):
        embed(scenario(substrate(RING, bandwidth=5), request(scheme="modest")))


def test_the_log_says_what_became_of_each_network(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("survnet"), "propagate", True)
    caplog.set_level(logging.DEBUG, "survnet.algorithms.engine")
    embed(scenario(RING, request(name="fits", x="a", y="b"), request(name="huge", cpu=11)))
    start, fits, huge, end = (r for r in caplog.records if r.name.endswith(".engine"))
    assert [r.levelname for r in (start, fits, huge, end)] == ["INFO", "DEBUG", "DEBUG", "INFO"]
    assert fits.message.endswith("cost 60.0")
    assert "needs 11 CPU" in huge.message
    assert end.message == "accepted 1 of 2 networks"


def test_a_built_in_solver_warms_up_before_it_solves(monkeypatch):
    calls = []

    def solve(ground, ledger, wanted, options):
        calls.append("solve")
        return Rejection("never")

    monkeypatch.setattr(registry, "_registered", {})
    register_scheme(Scheme("cold", {"fast": BuiltInSolver(solve, lambda: calls.append("warm"))}))
    assert embed(scenario(RING, request(scheme="cold"))).rejections() == {"net": "never"}
    assert calls == ["warm", "solve"]
