"""The scheme ``detour``: a shared detour at each hop."""

from itertools import count, pairwise
from types import SimpleNamespace

import pytest
from support.builders import LADDER, cut, request, routes, scenario, substrate

from survnet.algorithms import embed, plan_to_json
from survnet.algorithms.engine import BoundSolver
from survnet.algorithms.optimisation import deadline
from survnet.algorithms.paths import graph_of
from survnet.algorithms.plans.model import virtual_links
from survnet.algorithms.plans.protection import unprotected_links
from survnet.algorithms.recovery import State, reoptimise
from survnet.algorithms.resources.ledger import Ledger
from survnet.algorithms.schemes.detour import DETOUR
from survnet.algorithms.schemes.detour.tunnels import tunnels_of
from survnet.algorithms.units import UNITS
from survnet.controller import verify
from survnet.topologies import Failure, Recovery

AWARE = ["fast", "exact", "online", "precomputed"]
TWINS = "ab cd ae ef fb ce fd"  # a-b and c-d can both be backed up over e-f


def detour(links="xy", name="net", **keys):
    return request(links, name, "detour", **keys)


def pool(backup):
    return {"bandwidth": 100, "primary_share": 1 - backup / 100}


@pytest.mark.parametrize("solver", [*AWARE, "basic"])
def test_the_papers_example_avoids_the_link_that_has_no_detour(solver):
    """Its Figures 2 and 3: only 5 units of backup are left on e-d."""
    ground = substrate("ab ae bc ce cd de", share=0.5, de=pool(5))
    plan = embed(scenario(ground, detour("xy yz", x="b", y="c", z="d")), solver=solver)
    network = plan.networks[0]
    assert routes(plan) == ["bc", "baec"]
    if solver == "basic":
        assert routes(plan, index=1) == ["cd"]
        assert network.unprotected_links == ("c--d",)
    else:
        assert routes(plan, index=1)[0] == "ced"
        assert (network.unprotected_links, network.failure_probability) == ((), 0)
    assert verify(plan, failures=2).ok


@pytest.mark.parametrize("solver", AWARE)
def test_without_detours_the_path_is_the_least_likely_to_fail(solver):
    risky, safe = {"failure_probability": 0.3}, {"failure_probability": 0.1}
    ground = substrate("ab ac cb", share=1, ab=risky, ac=safe, cb=safe)
    plan = embed(scenario(ground, detour(x="a", y="b")), solver=solver)
    assert routes(plan) == ["acb"]
    (written,) = plan_to_json(plan)["networks"]
    assert written["unprotected_links"] == ["a--c", "c--b"]
    assert written["failure_probability"] == pytest.approx(0.19)


@pytest.mark.parametrize(("solver", "unprotected"), [("fast", 2), ("exact", 2), ("online", 3)])
def test_a_link_that_is_unprotected_anyway_costs_nothing_more(solver, unprotected):
    plan = embed(
        scenario(substrate("ab bc ca", share=1), detour("xy yz zx", x="a", y="b", z="c")),
        solver=solver,
    )
    assert len(plan.networks[0].unprotected_links) == unprotected


def test_detours_share_across_failures_and_add_up_within_one():
    ground = substrate(TWINS, share=0.9)
    first, second = detour(name="p", x="a", y="b"), detour(name="q", x="c", y="d")
    plan = embed(scenario(ground, first, second, detour(name="r", x="a", y="b")), solver="basic")
    assert [n.unprotected_links for n in plan.networks] == [(), (), ("a--b",)]
    assert [n.cost for n in plan.networks] == [40, 30, 10]


def test_a_network_can_split_the_links_for_itself():
    plan = embed(scenario("ab ac cb", detour(x="a", y="b", primary_share=0.95)))
    assert plan.networks[0].unprotected_links == ("a--b",)


def test_tunnels_carry_the_maximum_flow():
    """The paper's Figure 4: two tunnels, of 2 and 3 units, go round the link c-d."""
    ground = substrate("ab ac bc cd be af de df ef", bandwidth=3, bc={"bandwidth": 2})
    graph = graph_of(ground)
    tunnels = tunnels_of(graph, State.of(embed(scenario(ground))).ledger.bandwidth_units())
    found = {each.path.nodes: each.bandwidth for each in tunnels.around(ground.link_index["c--d"])}
    assert found == {(2, 1, 4, 3): 2 * UNITS, (2, 0, 5, 3): 3 * UNITS}


@pytest.mark.parametrize(
    ("solver", "demands", "protected"),
    [
        ("online", [20], [True]),
        ("precomputed", [20], [False]),
        ("precomputed", [15, 5, 1], [True, True, False]),
    ],
)
def test_a_tunnel_has_a_bandwidth_of_its_own(solver, demands, protected):
    """The 20 units that can leave a are a tunnel of 5 over c-b, and one of 15 over c-d-b."""
    others = {"bandwidth": 20, "primary_share": 0}
    links = dict.fromkeys(["ac", "cd", "db"], others) | {"cb": others | {"bandwidth": 5}}
    wanted = [detour(name=f"n{size}", bandwidth=size, x="a", y="b") for size in demands]
    plan = embed(scenario(substrate("ab ac cb cd db", share=1, **links), *wanted), solver=solver)
    assert [not network.unprotected_links for network in plan.networks] == protected


@pytest.mark.parametrize("solver", ["basic", "hbm", "online", "precomputed"])
def test_the_published_solvers_weigh_a_link_by_its_free_bandwidth(solver):
    ground = substrate("ab ac cb ad db", share=0.5, ab={"bandwidth": 40}, ad={"bandwidth": 90})
    assert routes(embed(scenario(ground, detour(x="a", y="b")), solver=solver))[0] == "acb"


def test_basic_routes_every_primary_before_any_detour():
    given = scenario(substrate("ab bc ca", bandwidth=10), detour("xy yz", x="a", y="b", z="c"))
    assert [embed(given, solver=each).accepted for each in ("basic", "online")] == [True, False]


@pytest.mark.parametrize(("bandwidth", "primaries"), [(10, 1), (100 / 3 + 50, 2), (101, 0)])
def test_hbm_splits_a_link_that_fits_no_single_path_and_reserves_no_detour(bandwidth, primaries):
    wanted = detour(x="a", y="b", bandwidth=bandwidth)
    plan = embed(scenario(substrate("ab ac cb", share=0.5), wanted), solver="hbm")
    paths = [path for _, link in virtual_links(plan).values() for path in link.paths]
    assert sum(path.role == "primary" for path in paths) == primaries
    assert all(path.is_unallocated for path in paths if path.role == "detour")
    assert verify(plan).ok == bool(primaries)


def test_hbm_repairs_first_the_network_that_earns_most_for_its_traffic_on_the_failed_link():
    ground = substrate("ab ac cb", share=1, ac=pool(10), cb=pool(10))
    small, rich = detour(name="p", bandwidth=5, x="a", y="b"), detour(name="q", cpu=4, x="a", y="b")
    plan = embed(scenario(ground, small, rich), solver="hbm")
    assert reoptimise(State.of(plan), plan, cut("ab"), None).shares(cut("ab")) == {("p", 0): 0}


@pytest.fixture
def clock(monkeypatch):
    """Make every look at the clock take a tenth of a second."""
    ticks = count()
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=lambda: next(ticks) / 10))
    return ticks


@pytest.mark.parametrize("solver", DETOUR.solvers)
def test_every_solver_stops_at_its_time_limit(clock, solver):
    wanted = detour("xy yz zx", x="a", y="d", z="h", time_limit=0.5)
    network = BoundSolver.of(wanted, solver).solve(Ledger(substrate(LADDER)), wanted)
    assert "raise time_limit" in network.rejection.reason
    assert not network.rejection.proven
    assert next(clock) < 20


@pytest.mark.usefixtures("clock")
def test_exact_returns_its_warm_start_if_the_program_is_not_built_in_time():
    ground = substrate("ab ac cb " + " ".join(map("".join, pairwise("cdefghijklmnopqrstuvw"))))
    plan = embed(scenario(ground, detour(x="a", y="b", time_limit=2)), solver="exact")
    assert routes(plan) == ["ab", "acb"]
    assert not plan.networks[0].embedding.optimal


def test_the_controller_gives_a_moved_link_new_detours_and_then_its_old_paths():
    plan = embed(scenario("ab ac cb ad db cd", detour(x="a", y="b")))
    moved = reoptimise(State.of(plan), plan, cut("ab"), Recovery())
    link = moved.index.links["net", 0]
    assert [path.role for path in link.paths] == ["primary", "detour", "detour"]
    assert not unprotected_links(link)
    assert virtual_links(reoptimise(moved, plan, Failure(), Recovery()).plan) == virtual_links(plan)
