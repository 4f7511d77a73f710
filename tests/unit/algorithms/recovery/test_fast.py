"""The ``fast`` recovery where links compete, its bound, and every solver's time limit."""

import csv
import math
from dataclasses import replace
from pathlib import Path

import pytest
from support.builders import crash, cut, request, routes, scenario, substrate

from survnet.algorithms import embed, load_plan, recover
from survnet.algorithms.optimisation import deadline
from survnet.algorithms.optimisation.milp import Program
from survnet.algorithms.recovery import State, fast
from survnet.algorithms.recovery.arrays import PackedProblem
from survnet.algorithms.recovery.bound import lagrangian_bound
from survnet.algorithms.recovery.greedy import Greedy
from survnet.algorithms.recovery.problem import RecoveryProblem
from survnet.algorithms.recovery.state import StateEdit
from survnet.topologies import Recovery, load_scenario

SAMPLES = Path(__file__).resolve().parents[5] / "shared" / "cases" / "recovery"
PACKING = 2, 3, 4, 5, 6  # Smallest first, the 6 fits neither route. 4 + 6 and 2 + 3 + 5 fill both.


def two_routes(demands, penalties=None):
    """Return links from a to b. Once a--b is cut, two routes of 10 Mbit/s are left for them."""
    ground = substrate("ab ac cb ad db", bandwidth=10, ab={"bandwidth": 100}, ad={"cost": 2})
    wanted = []
    for number, demand in enumerate(demands):
        each = request("xy", f"net{number}", "unprotected", demand, x="a", y="b")
        penalty = penalties[number] if penalties else 1
        wanted.append(replace(each, links=(replace(each.links[0], penalty=penalty),)))
    return embed(scenario(ground, *wanted))


def problem_of(plan):
    edit = StateEdit(State.of(plan), cut("ab"), frozenset())
    edit.assign(dict.fromkeys(broken := edit.broken(), ()))
    return RecoveryProblem(edit, broken, Recovery())


@pytest.mark.parametrize(
    "penalties", [(1,) * 5, (0,) * 5, (9, 9, 9, 9, 0), (1e6, 1e6, 1e6, 1e6, 0.5)]
)
def test_fast_finds_the_packing_that_the_greedy_pass_misses(penalties):
    plan = two_routes(PACKING, penalties)
    assert Greedy(problem_of(plan)).solve().paths.count(None) == 1
    result = recover(plan, cut("ab"), Recovery(model="priority"))
    assert (result.lost, result.cost) == ((), 50)


def test_a_link_of_bandwidth_0_keeps_its_shortest_path_in_a_contested_recovery():
    result = recover(two_routes((*PACKING, 0)), cut("ab"))
    assert (result.lost, routes(result.plan, "net5")) == ((), ["acb"])


def test_the_bound_is_that_of_links_that_may_be_split():
    problem = problem_of(two_routes([6] * 5))
    arrays = PackedProblem(problem, Greedy(problem).ideal()).arrays
    bound = lagrangian_bound(arrays, saved=2, wanted=0, steps=200)
    assert 20 / 6 - 1e-9 <= bound.worth < 20 / 6 + 0.05


def test_no_round_is_spent_on_saving_more_once_the_bound_is_met(monkeypatch):
    gains, negotiate = [], fast.negotiate
    fast.warm_up()
    monkeypatch.setattr(
        fast, "negotiate", lambda *given: gains.append(given[5].gain) or negotiate(*given)
    )
    assert recover(two_routes([5] * 6), cut("ab")).recovered == 4
    assert sum(gain > 0 for gain in gains) == 1  # the round that comes before the bound
    gains.clear()
    assert recover(two_routes([5, 5]), cut("ab")).recovered == 2
    assert not gains


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="the samples in ../shared/cases are absent")
def test_fast_saves_as_much_as_the_optima_of_the_samples_and_always_in_the_same_way():
    for row in csv.DictReader((SAMPLES / "optima.csv").read_text().splitlines()):
        folder, settings = SAMPLES / row["case"], Recovery(model=row["model"])
        plan = load_plan(folder / "plan.json", load_scenario(folder / "scenario.yaml"))
        one, other = (recover(plan, crash(row["failed_nodes"]), settings) for _ in range(2))
        assert one.to_json()["links"] == other.to_json()["links"]
        assert one.recovered == int(row["recovered"])
        assert row["model"] == "fair" or one.penalty == float(row["penalty"])


@pytest.mark.parametrize("solver", ["fast", "exact", "paper", "dyn", "blind"])
def test_a_solver_that_is_out_of_time_leaves_the_links_lost(solver, monkeypatch):
    plan = two_routes(PACKING)
    monkeypatch.setattr(deadline, "_GRACE_SECONDS", 0.0)
    result = recover(plan, cut("ab"), Recovery(solver=solver, time_limit=1e-12))
    assert (result.recovered, result.optimal) == (0, False)


@pytest.mark.parametrize("solver", ["fast", "exact"])
def test_a_very_short_limit_gives_the_greedy_pass(solver, monkeypatch):
    plan = two_routes(PACKING)
    monkeypatch.setattr(deadline, "_GRACE_SECONDS", math.inf)
    result = recover(plan, cut("ab"), Recovery(solver=solver, time_limit=1e-12))
    assert (result.recovered, result.optimal) == (4, False)


def test_exact_returns_its_warm_start_if_building_the_program_runs_out_of_time(monkeypatch):
    def too_late(*_):
        raise deadline.OutOfTimeError

    plan = two_routes(PACKING)
    monkeypatch.setattr(Program, "equal", too_late)
    result = recover(plan, cut("ab"), Recovery(solver="exact"))
    assert (result.recovered, result.optimal) == (5, False)


def test_exact_improves_on_a_poor_warm_start(monkeypatch):
    monkeypatch.setattr(fast, "solve", RecoveryProblem.empty_solution)
    plan = two_routes([6, 6, 6, 4], penalties=[1.5, 1.25, 1, 0])
    result = recover(plan, cut("ab"), Recovery(solver="exact", model="priority"))
    assert (result.lost, result.cost, result.optimal) == ((("net2", 0),), 38, True)


def test_the_normalised_penalty_is_the_mean_over_the_lost_links():
    plan = two_routes([10] * 4, penalties=[8, 7, 5, 2])
    result = recover(plan, cut("ab"), Recovery(model="priority"))
    assert result.to_json()["normalised_penalty"] == 3.5
    assert recover(plan, cut("ac")).to_json()["normalised_penalty"] is None
