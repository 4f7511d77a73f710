"""The random requests, failures and substrates that a simulation draws."""

from dataclasses import replace
from itertools import islice

import networkx as nx
import pytest
from support.builders import cut, substrate

from survnet.topologies import (
    Failures,
    RandomRequests,
    Shape,
    Uniform,
    load_scenario,
)
from survnet.topologies.model.workload import arrivals, failure_events


def test_failures_come_at_their_rate_and_favour_the_likelier_links():
    ground = substrate("ab bc", ab={"failure_probability": 0.002})
    simulation = load_scenario("example:waxman").simulation
    failing = replace(simulation, link_failures=Failures(rate=3, repair=0))
    found = list(islice(failure_events(failing, ground, 1), 9000))
    assert found[-1].at == pytest.approx(3000, rel=0.03)
    assert sum(each.element == cut("ab") for each in found) == pytest.approx(6000, rel=0.03)


@pytest.mark.parametrize("model", ["random", "ring", "star", "waxman"])
def test_generated_requests_are_connected_and_within_their_bounds(model):
    given = load_scenario("example:waxman")
    shape = Shape(model=model, nodes=Uniform(1, 7), link_probability=0.3)
    source = RandomRequests(shape=shape, bandwidth=Uniform(5, 9), locations=2)
    drawn = arrivals(replace(given.simulation, requests=(source,)), given.substrate, 1)
    requests = [each.request for each in islice(drawn, 80)]
    assert {len(each.nodes) for each in requests} == set(range(1, 8))
    for each in requests:
        graph = nx.Graph(link.ends for link in each.links)
        graph.add_nodes_from(each.node_index)
        assert nx.is_connected(graph)
        assert all(5 <= link.bandwidth <= 9 for link in each.links)
        assert all(len(set(node.locations)) == 2 for node in each.nodes)
        assert model != "ring" or len(graph) < 3 or {d for _, d in graph.degree} == {2}
        assert model != "star" or graph.degree["v0"] == len(each.links)


def test_the_seed_draws_the_substrate_too():
    one, same, other = (load_scenario("example:waxman", seed=s).substrate for s in (1, 1, 2))
    assert one.links == same.links != other.links
    assert 400 < len(one.links) < 600
    assert all(50 <= link.bandwidth <= 100 for link in one.links)
