"""``spare``'s branch and bound against its integer programs, and its parts against brute force."""

from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.builders import request
from support.strategies import substrates

from survnet.algorithms import Ledger, Promise
from survnet.algorithms.embedding.problem import EmbeddingProblem
from survnet.algorithms.schemes.spare.backups import BackupCatalogue
from survnet.algorithms.schemes.spare.design import SpareOptions, possible_links
from survnet.algorithms.schemes.spare.search import Search
from survnet.algorithms.schemes.spare.sharing_programs import solve_program
from survnet.algorithms.schemes.spare.small_cuts import SmallCuts
from survnet.algorithms.schemes.spare.subproblems import Relaxation

KITE = "wx xy yz zw xz"


def drawn_problem(data, ground, shape):
    places = st.sets(st.sampled_from(list(ground.node_index)), min_size=1, max_size=2)
    nodes = sorted(set(shape) - {" "})
    hosts = {n: sorted({own, *data.draw(places)}) for n, own in zip(nodes, "abcd", strict=False)}
    wanted = request(shape, scheme="spare", **hosts)
    links = (
        replace(
            link,
            bandwidth=data.draw(st.sampled_from([10, 5, 15, 0])),
            max_delay=data.draw(st.sampled_from([None, None, 0.003])),
        )
        for link in wanted.links
    )
    return EmbeddingProblem(Ledger(ground), replace(wanted, links=tuple(links)), Promise())


@pytest.mark.parametrize(
    ("shape", "options", "sharing"),
    [
        (KITE, SpareOptions(), "exact"),
        (KITE, SpareOptions(), "max"),
        (KITE, SpareOptions(), "min"),
        ("xy yz", SpareOptions(augment=True), "exact"),
        ("xy", SpareOptions(k=2, augment=True), "exact"),
    ],
)
@given(ground=substrates(least=4, most=5, bandwidths=(100, 40, 25)), data=st.data())
@settings(max_examples=4)
def test_the_search_and_the_program_prove_the_same(shape, options, sharing, ground, data):
    problem = drawn_problem(data, ground, shape)
    catalogue = BackupCatalogue(problem, possible_links(problem, options), options.k, sharing)
    relaxation = Relaxation(problem, catalogue)
    search = Search(relaxation, relaxation.whole(), None)
    best, solved = solve_program(problem, options, sharing, None)
    while not search.finished:
        assert best is None or search.bound <= best.cost + 1e-6
        search.run(500)
    assert search.proven
    assert solved.proven
    assert (search.best and search.best.cost) == (best and pytest.approx(best.cost))


@given(substrates(least=4, most=6, bandwidths=(10, 20, 30)), st.data())
@settings(max_examples=25)
def test_small_cuts_refuse_only_placements_that_overload_one(ground, data):
    problem = drawn_problem(data, ground, KITE)
    hosts = data.draw(st.permutations(range(problem.graph.size)))[:4]

    def overloaded(side):
        edges = zip(problem.graph.ends, problem.free, strict=True)
        free = sorted(own for (a, b), own in edges if (a in side) != (b in side))
        links = zip(problem.ends, problem.demands, strict=True)
        load = sum(own for (a, b), own in links if (hosts[a] in side) != (hosts[b] in side))
        return load > sum(free[:-1])

    nodes = range(problem.graph.size)
    sides = [side for size in nodes for side in combinations(nodes, size)]
    assert SmallCuts(problem, 1).fit(hosts) or any(map(overloaded, sides))
