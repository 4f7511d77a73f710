"""The solvers of ``spare``: scarce bandwidth, time limits, and the published heuristic's steps."""

from dataclasses import replace
from itertools import combinations

import pytest
from support.builders import RING, request, scenario, substrate
from support.overlays import K4
from support.topology_files import public

from survnet.algorithms import Ledger, Promise, embed
from survnet.algorithms.embedding.problem import EmbeddingProblem
from survnet.algorithms.optimisation.deadline import limited_to
from survnet.algorithms.paths import IndexedPath
from survnet.algorithms.schemes.spare import exact, fast
from survnet.algorithms.schemes.spare.annealing import anneal
from survnet.algorithms.schemes.spare.design import SpareDesign, SpareOptions
from survnet.algorithms.schemes.spare.paper import PaperHeuristic, multiplexed
from survnet.algorithms.schemes.spare.small_cuts import SmallCuts
from survnet.topologies import load_scenario

SQUARE, COMPLETE = "wx xy yz zw", "wx wy wz xy xz yz"
HOSTS = {"w": "a", "x": "b", "y": "c", "z": "d"}


def problem_of(ground, links, **keys):
    return EmbeddingProblem(Ledger(ground), request(links, scheme="spare", **keys), Promise())


def complete(nodes):
    return " ".join(map("".join, combinations(nodes, 2)))


@pytest.mark.parametrize("solver", ["fast", "exact"])
def test_a_tight_case_gets_the_optimum_of_an_exhaustive_search(solver):
    case = load_scenario(public().parent / "cases" / "tight" / "spare-k1-10.yaml")
    assert embed(case, solver=solver).networks[0].cost == 10240


@pytest.mark.parametrize(("bandwidth", "fits"), [(20, True), (19, False)])
def test_a_cut_must_carry_its_demands_without_its_widest_link(bandwidth, fits):
    problem = problem_of(substrate(RING, bandwidth, ab={"bandwidth": 100}), SQUARE)
    assert SmallCuts(problem, 1).fit([0, 1, 2, 3]) == fits


def test_nodes_that_may_be_anywhere_find_the_cheap_corner():
    cheap = {ends: {"cost": 0.5} for ends in ("pq", "qr", "rs", "ps")}
    problem = problem_of(substrate(complete("abcdefghijklmnopqrs"), **cheap), SQUARE)
    assert not fast.has_few_placements(problem)
    assert fast.find(problem, SpareOptions())[0].cost == 4 * 20 * 0.5


def test_annealing_shares_the_spare_bandwidth_of_a_ring():
    assert anneal(problem_of(substrate(K4), "xy yz zx"), SpareOptions()).cost == 60


def test_a_request_with_too_many_backups_to_list_is_embedded():
    hosts = dict(zip("stuvwxyz", "abcdefgh", strict=True))
    wanted = request(complete(hosts), scheme="spare", **hosts)
    # At best, each of 28 links has its own edge, and a cycle of 8 holds the spare bandwidth.
    cost = embed(scenario(complete("abcdefgh"), wanted)).networks[0].cost
    assert 360 <= cost <= 360 * 1.05


@pytest.mark.parametrize("solver", ["fast", "exact", "max-sharing", "min-sharing", "paper"])
def test_a_solver_that_has_no_time_says_so_and_proves_nothing(solver):
    with limited_to(-1):
        plan = embed(scenario(K4, request(SQUARE, scheme="spare", **HOSTS)), solver=solver)
    assert "raise time_limit" in plan.networks[0].rejection.reason
    assert not plan.networks[0].rejection.proven


@pytest.mark.parametrize("sharing", ["exact", "max", "min"])
def test_a_search_that_is_out_of_time_proves_nothing(sharing):
    with limited_to(-1):
        best, solved = exact.cheapest(problem_of(substrate(K4), SQUARE), SpareOptions(), sharing)
    assert (best, solved.proven) == (None, False)


@pytest.mark.parametrize(("order", "separated"), [(0, True), (1, False)])
def test_only_first_backups_separate_the_links_that_are_rerouted_together(order, separated):
    """Algorithm 5, line 12. Both backups of wx avoid yz, but yz is rerouted over wy."""
    heuristic = PaperHeuristic(problem_of(substrate(K4), COMPLETE), 2)
    heuristic.groups |= {(link, 0): -link for link in (1, 2, 3, 4)}
    heuristic._orders[1, 0][5] = order
    assert heuristic.protect(0)
    assert (heuristic.groups[0, 0] != heuristic.groups[5, 0]) == separated


def test_the_p_cycle_step_bars_the_own_risk_group_though_it_shares_no_edge():
    """Algorithm 7, line 9."""
    heuristic = PaperHeuristic(problem_of(substrate(K4), COMPLETE), 1)
    heuristic.design.paths = {(link, 0): IndexedPath((), (link,)) for link in range(6)}
    for other in range(1, 6):
        heuristic.groups = {(link, 0): 0 if link == other else link for link in range(6)}
        assert heuristic.p_cycle()
        assert (other, 0) not in heuristic.design.routes[0][0]
        assert (0, 0) not in heuristic.design.routes[other][0]


@pytest.mark.parametrize(("edge", "spare"), [(1, 20), (0, 30)])
def test_second_backups_are_multiplexed_unless_their_links_share_an_edge(edge, spare):
    """Algorithm 7, lines 17 to 30. Links of 10 and 20 both have link 4 as their second backup."""
    wanted = request("pq rs tu vw xy", scheme="spare")
    links = (replace(link, bandwidth=10 * (i + 1)) for i, link in enumerate(wanted.links))
    ledger = Ledger(substrate(RING))
    problem = EmbeddingProblem(ledger, replace(wanted, links=tuple(links)), Promise())
    paths = {(0, 0): IndexedPath((), (0,)), (1, 0): IndexedPath((), (edge,))}
    routes = {link: [((link + 2, 0),), ((4, 0),)] for link in (0, 1)}
    assert multiplexed(SpareDesign(problem, [], paths, routes), 2)[4, 0] == spare * 1e6
