"""The ledger under random plans."""

from hypothesis import given
from support.strategies import scenarios

from survnet.algorithms import Ledger, embed
from survnet.algorithms.recovery import State


@given(scenarios())
def test_releasing_everything_returns_the_ledger_to_its_start(given):
    plan, fresh = embed(given), Ledger(given.substrate)
    ledger = State.of(plan).ledger
    for network, _ in plan.embedded():
        ledger.release(network.request)
    assert ledger.bandwidth_units().tolist() == fresh.bandwidth_units().tolist()
    assert ledger.cpu_units().tolist() == fresh.cpu_units().tolist()
