"""The solvers of ``drone`` when time runs out."""

import math

import pytest
from support.builders import LADDER, request, scenario

from survnet.algorithms import embed
from survnet.algorithms.optimisation import deadline
from survnet.algorithms.optimisation.milp import Program
from survnet.algorithms.schemes.drone import fast, paper

SOLVERS = ["fast", "exact", "paper", "par"]


def solved(solver, **options):
    wanted = request(scheme="drone", x="beg", y="cfi", **options)
    return embed(scenario(LADDER, wanted), solver=solver).networks[0]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_that_is_out_of_time_says_so_and_proves_nothing(solver, monkeypatch):
    fast.warm_up()
    monkeypatch.setattr(deadline, "_GRACE_SECONDS", 0.0)
    rejection = solved(solver, time_limit=1e-6).rejection
    assert "raise time_limit" in rejection.reason
    assert not rejection.proven


@pytest.mark.parametrize("solver", ["fast", "exact"])
def test_the_limit_ends_a_compiled_search_that_would_go_on_for_days(solver, monkeypatch):
    monkeypatch.setattr(deadline, "_GRACE_SECONDS", math.inf)
    monkeypatch.setattr(fast, "_SEARCHES_PER_LINK", 10**12)
    network = solved(solver, time_limit=1e-6)
    assert network.accepted
    assert not network.embedding.optimal


def test_paper_tries_no_further_seed_once_it_has_an_answer_and_the_limit_has_come(monkeypatch):
    tried, partition = [], paper._partition
    monkeypatch.setattr(deadline, "_GRACE_SECONDS", math.inf)
    monkeypatch.setattr(paper, "_partition", lambda *given: tried.append(1) or partition(*given))
    assert solved("paper", time_limit=1e-6).accepted
    assert len(tried) == 1


def test_exact_returns_its_warm_start_if_building_the_program_runs_out_of_time(monkeypatch):
    def too_late(*_):
        raise deadline.OutOfTimeError

    monkeypatch.setattr(Program, "equal", too_late)
    network = solved("exact")
    assert (network.cost, network.embedding.optimal, network.embedding.gap) == (20, False, 1)
