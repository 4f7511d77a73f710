"""A ``bsr`` of a virtual link's own, from the scenario to the check, a change and a simulation."""

from dataclasses import replace
from itertools import islice

import pytest

from survnet.algorithms import Ledger, check_plan, embed, load_plan, save_plan, simulate
from survnet.algorithms.change import change_network, differences
from survnet.algorithms.engine import BoundSolver
from survnet.controller import verify
from survnet.topologies import InputError, load_scenario
from survnet.topologies.model.workload import arrivals

RING = """
substrate:
  nodes: [a, b, c, d]
  links: [{ends: [a, b]}, {ends: [b, c]}, {ends: [c, a]}, {ends: [c, d]}]
"""
NETWORK = """
networks:
  - name: net
    scheme: squeeze
    bsr: {network}
    reach_table: [{{rate: 100, width: 12.5, reach: 99}}, {{rate: 200, width: 25, reach: 99}}]
    nodes: {{x: {{locations: a}}, y: {{locations: b}}, z: {{locations: {far}}}}}
    links:
      - {{ends: [x, y], bandwidth: 200G, bsr: {own}}}
      - {{ends: [y, z], bandwidth: 200G}}
"""
SIMULATION = """
simulation:
  arrival_rate: 1
  lifetime: 0.01
  arrivals: 3
  requests: {{scheme: {scheme}, nodes: 2, bandwidth: 100G, bsr: {bsr}}}
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "s.yaml").write_text(RING + text)
        return load_scenario(tmp_path / "s.yaml")

    return load


def sliced(network, own, far="c"):
    return NETWORK.format(network=network, own=own, far=far)


@pytest.mark.parametrize("solver", ["fast", "exact", "paper"])
@pytest.mark.parametrize(("network", "own", "cost"), [(100, "50%", 3 + 6), (50, 100, 6 + 3)])
def test_a_link_overrides_its_network(load, solver, network, own, cost):
    plan = embed(load(sliced(network, own)), solver=solver)
    lit = [
        sum(p.bandwidth for p in k.paths if p.spectrum) for k in plan.networks[0].embedding.links
    ]
    assert lit == ([2e5, 4e5] if network == 100 else [4e5, 2e5])
    assert plan.networks[0].cost == cost


def test_only_the_protected_links_must_avoid_a_bridge(load):
    plan = embed(load(sliced(0, 100, far="d")))
    assert plan.networks[0].cost == 6 + 4
    assert verify(plan).ok
    assert "link y--z" in embed(load(sliced(100, 0, far="d"))).rejections()["net"]


def test_a_plan_file_is_held_to_each_link_of_the_scenario(load, tmp_path):
    save_plan(embed(load(sliced(100, 0))), file := tmp_path / "plan.json")
    assert check_plan(load_plan(file, load(sliced(100, 0)))) == []
    stricter = load_plan(file, load(sliced(0, 50)))
    assert "link x--y keeps 0 Mbit/s when a--b fails, below 50%" in str(check_plan(stricter)[0])
    assert not verify(stricter).ok


@pytest.mark.parametrize(("before", "after", "cost"), [(0, 100, 12), (100, 0, 8)])
def test_a_change_takes_or_returns_spectrum_for_that_link_alone(load, before, after, cost):
    plan, (wanted,) = embed(load(sliced(100, before))), load(sliced(100, after)).networks
    (old,), ledger = plan.networks, Ledger(plan.substrate)
    solver = BoundSolver.of(wanted)
    new = change_network(solver, ledger, ledger.out_of_service(), old, wanted)
    assert solver.scheme.cost(plan.substrate, new.embedding) == cost
    assert new.embedding.links[1] == old.embedding.links[1]
    assert differences(old, new).resized_links == (("x", "y"),)


def test_a_topology_file_may_give_it(load, tmp_path):
    (tmp_path / "net.csv").write_text("source,target,bandwidth,bsr\nx,y,10,40%\ny,z,10,\n")
    (wanted,) = load("networks: [{name: n, scheme: squeeze, source: net.csv}]").networks
    assert [link.bsr for link in wanted.links] == [40, None]


def test_a_simulation_draws_it_for_each_link_and_measures_the_splits(load):
    scenario = load(SIMULATION.format(scheme="squeeze", bsr="{choice: [20, 60%]}"))
    drawn = islice(arrivals(scenario.simulation, scenario.substrate, 1), 20)
    assert {link.bsr for each in drawn for link in each.request.links} == {20, 60}
    metrics = simulate(scenario)
    assert (metrics.mean_splits, metrics.mean_disjoint_paths) == (2, 2)
    assert metrics.protection_overhead >= 2
    (source,) = load(SIMULATION.format(scheme="squeeze", bsr="60%")).simulation.requests
    assert (source.bsr, source.options) == (None, {"bsr": 60})


def test_other_schemes_and_other_values_are_refused(load):
    scenario = load(sliced(100, 50))
    other = replace(scenario.networks[0], scheme="path", options={})
    with pytest.raises(InputError, match="link x--y has a bsr, which the scheme 'path' cannot"):
        embed(replace(scenario, networks=(other,)))
    with pytest.raises(InputError, match="has a bsr, which the scheme 'path' cannot"):
        simulate(load(SIMULATION.format(scheme="path", bsr="{uniform: [0, 100]}")))
    with pytest.raises(InputError, match="a percentage from 0 to 100, found 101"):
        load(sliced(100, 101))
    with pytest.raises(InputError, match="needs a bsr from 0 to 100"):
        replace(other, links=(replace(other.links[0], bsr=-1),))
