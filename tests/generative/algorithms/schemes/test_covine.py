"""``covine`` on tiny cases, against brute force and against its integer program."""

from dataclasses import replace
from itertools import combinations, product

import networkx as nx
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.brute_force import HOSTS, assert_solvers_agree, cost_if_fits, paths
from support.builders import request
from support.strategies import substrates

from survnet.algorithms.embedding.problem import EmbeddingProblem
from survnet.algorithms.plans.model import Promise
from survnet.algorithms.resources.ledger import Ledger
from survnet.algorithms.schemes.covine.branch_and_bound import BranchAndBound
from survnet.algorithms.schemes.covine.exact import solve_with_cuts


@given(
    substrates(most=4, bandwidths=(20, 100)),
    st.sampled_from(["xy", "xy yz", "xy yz zx"]),
    st.integers(1, 2),
)
@settings(max_examples=25)
def test_covine(ground, shape, k):
    links = shape.split()
    assume(len(links) * k * len(ground.links) <= 30)  # or brute force takes minutes

    def connected(overlay_links):
        for failure in combinations(ground.link_index, k):
            graph = nx.Graph(
                tuple(ends) for ends, path in overlay_links if path.isdisjoint(failure)
            )
            if len(graph) < len(set(shape) - {" "}) or not nx.is_connected(graph):
                return False
        return True

    options = [
        [
            [(ends, path) for path in own]
            for n in range(1, k + 2)
            for own in combinations(paths(ground, ends), n)
        ]
        for ends in links
    ]
    every = (
        [overlay_link for own in choice for overlay_link in own] for choice in product(*options)
    )
    priced = (
        (cost_if_fits(ground, [(path, 10) for _, path in overlay_links]), overlay_links)
        for overlay_links in every
    )
    ranked = sorted((each for each in priced if each[0] is not None), key=lambda each: each[0])
    best = next((cost for cost, overlay_links in ranked if connected(overlay_links)), None)
    keys = {node: HOSTS[node] for node in set(shape) - {" "}}
    assert_solvers_agree(
        ground, request(shape, scheme="covine", k=k, **keys), best, ["ilp", "paper"]
    )


@given(substrates(most=5, bandwidths=(20, 30, 100)), st.data())
@settings(max_examples=12)
def test_branch_and_bound_agrees_with_the_integer_program(ground, data):
    shape = data.draw(st.sampled_from(["xy", "xy yz", "xy yz zx"]))
    k, names = data.draw(st.integers(1, 2)), list(ground.node_index)
    locations = st.lists(st.sampled_from(names), min_size=1, max_size=2, unique=True)
    wanted = request(shape, **{node: data.draw(locations) for node in "xyz"})
    links = (
        replace(link, bandwidth=data.draw(st.sampled_from([10, 15, 20, 0])))
        for link in wanted.links
    )
    problem = EmbeddingProblem(Ledger(ground), replace(wanted, links=tuple(links)), Promise())
    search = BranchAndBound(problem, k)
    search.run()
    *_, (solved, state) = solve_with_cuts(problem, k, None)
    assert search.proven
    assert solved.proven
    assert (search.best and search.best.cost) == (state and state.cost)
