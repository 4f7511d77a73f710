"""Recovery of random plans from random sequences of failures."""

from hypothesis import given
from hypothesis import strategies as st
from support.strategies import scenarios

from survnet.algorithms import embed
from survnet.algorithms.plans.model import virtual_links
from survnet.algorithms.plans.protection import route_in_use
from survnet.algorithms.recovery import State, reoptimise
from survnet.algorithms.validation.form import check_form
from survnet.algorithms.validation.usage import ResourceUsage
from survnet.topologies import Failure, Recovery


@given(scenarios(), st.data())
def test_recovery_never_overbooks_or_breaks_a_link_and_ends_at_the_plan(given, data):
    plan, ground = embed(given), given.substrate
    failures = st.builds(
        Failure,
        links=st.frozensets(st.sampled_from(list(ground.link_index)), max_size=3),
        nodes=st.frozensets(st.sampled_from(list(ground.node_index)), max_size=1),
    )
    state = State.of(plan)
    for failure in [*data.draw(st.lists(failures, max_size=4)), Failure()]:
        before, dead = virtual_links(state.plan), ground.dead_links(failure)
        state = reoptimise(state, plan, failure, Recovery())
        loads = ResourceUsage(ground)
        for network, embedding in state.plan.embedded():
            check_form(ground, network.request, embedding)
            loads.add(network.request, embedding)
        assert not list(loads.overloads(pools=False))
        for key, (_, link) in virtual_links(state.plan).items():
            assert all(dead.isdisjoint(path.links) for path in link.paths)
            assert link.paths or route_in_use(before[key][1], dead) is None
    if state.index.hosts == State.of(plan).index.hosts:
        assert virtual_links(state.plan) == virtual_links(plan)
