"""The scheme ``squeeze``: lightpaths, their spectrum and their reach."""

from dataclasses import replace
from pathlib import Path

import pytest
from support.builders import cut, request, scenario, substrate
from tight_cases.squeeze import FAMILIES

from survnet.algorithms import CapacityError, Ledger, check_plan, embed
from survnet.algorithms.paths import IndexedPath
from survnet.algorithms.recovery import State, reoptimise
from survnet.algorithms.schemes.squeeze import routing
from survnet.algorithms.schemes.squeeze.paper import order
from survnet.algorithms.spectrum import split_metrics
from survnet.controller import verify
from survnet.topologies import InputError, Recovery, load_scenario

THREE = "ab bc ad dc ae ec"  # three disjoint paths from a to c
solvers = pytest.mark.parametrize("solver", ["fast", "exact", "paper"])
# These may use a single path, which `paper` never does.
searches = pytest.mark.parametrize("solver", ["fast", "exact"])
LINEAR = [{"rate": 100 * n, "width": 12.5 * n, "reach": 1000} for n in (1, 2, 3, 6)]


def fibres(links, **keys):
    plain = substrate(links)
    return replace(
        plain, links=tuple(replace(link, **{"length": 100} | keys) for link in plain.links)
    )


def sliced(gbits=600, name="net", **keys):
    return request("xy", name, "squeeze", gbits * 1e3, **{"x": "a", "y": "c"} | keys)


def lightpaths(plan):
    paths = plan.networks[0].embedding.links[0].paths
    return [path for path in paths if path.role == "primary"]


@solvers
@pytest.mark.parametrize(
    ("links", "bsr", "total"), [(THREE, 100, 900), (THREE, 66, 600), ("ab bc ad dc", 100, 1200)]
)
def test_the_examples_of_figure_5_1(solver, links, bsr, total):
    plan = embed(scenario(fibres(links), sliced(bsr=bsr, reach_table=LINEAR)), solver=solver)
    assert sum(path.bandwidth for path in lightpaths(plan)) == total * 1e3
    assert len(lightpaths(plan)) == len(links.split()) // 2
    assert plan.networks[0].cost == total / 100 * 2
    proof = verify(plan)
    assert proof.ok
    outcomes = {case.failure: case.outcomes for case in proof.cases}
    assert outcomes[cut("ab")] == {("net", 0): "protected" if bsr == 100 else "degraded"}


@searches
def test_each_flexibility_saves_spectrum(solver):
    table = [[100, 37.5, 3000], [200, 75, 3000], [200, 37.5, 500]]
    rows = [dict(zip(("rate", "width", "reach"), row, strict=True)) for row in table]
    variants = ("fixed", "fixed"), ("fixed", "adaptive"), ("flexible", "adaptive")
    wanted = (sliced(200, bsr=0, reach_table=rows, grid=g, transponders=t) for g, t in variants)
    costs = [embed(scenario(fibres("ac"), each), solver=solver).networks[0].cost for each in wanted]
    assert costs == [8, 4, 3]


@searches
def test_a_long_path_needs_a_wider_mode_or_is_refused(solver):
    def plan(km):
        return embed(scenario(fibres("ac", length=km), sliced(800, bsr=0)), solver=solver)

    assert (plan(100).networks[0].cost, plan(2000).networks[0].cost) == (8, 16)
    assert "a mode that reaches" in plan(5000).rejections()["net"]


@solvers
def test_a_bridge_is_named(solver):
    plan = embed(scenario(fibres("ab bd da bc"), sliced(bsr=20)), solver=solver)
    assert "every path crosses link b--c (a bridge)" in plan.rejections()["net"]


@searches
def test_slots_are_the_same_along_a_path_and_taken_once(solver):
    keys = {"bsr": 0, "reach_table": LINEAR[:1], "max_splits": 1}
    ends = "ab", "bc", "ac", "ac"
    wanted = [sliced(100, f"n{i}", x=x, y=y, **keys) for i, (x, y) in enumerate(ends)]
    plan = embed(scenario(fibres("ab bc", spectrum=25), *wanted), solver=solver)
    assert [network.accepted for network in plan.networks] == [True, True, True, False]
    ledger = Ledger(plan.substrate)
    ledger.reserve(wanted[0], plan.networks[0].embedding)
    with pytest.raises(CapacityError, match="the spectrum of link a--b"):
        ledger.reserve(wanted[1], plan.networks[0].embedding)
    ledger.release(wanted[0])
    assert ledger.is_empty()


@pytest.mark.parametrize(
    ("change", "violation"),
    [
        ({"bandwidth": 2e5}, "below 100%"),
        ({"bandwidth": 6e5}, "no mode does"),
        ({"spectrum": (3975.0, 37.5)}, "pass its 4000 GHz"),
    ],
)
def test_the_check_knows_rates_reach_and_spectrum(change, violation):
    plan = embed(scenario(fibres(THREE), sliced(reach_table=LINEAR)))
    embedding = plan.networks[0].embedding
    (link,) = embedding.links
    wrong = replace(link, paths=(replace(link.paths[0], **change), *link.paths[1:]))
    violations = check_plan(plan.with_embeddings({"net": replace(embedding, links=(wrong,))}))
    assert violation in " ".join(map(str, violations))


def test_the_controller_takes_a_broken_lightpath_out_of_the_split_and_keeps_its_slots():
    plan = embed(scenario(fibres(THREE), sliced(bsr=66, reach_table=LINEAR)))
    start = State.of(plan)
    reoptimised = reoptimise(start, plan, cut("ab"), Recovery())
    assert len(lightpaths(reoptimised.plan)) == 2
    assert reoptimised.shares(cut("ab")) == {("net", 0): pytest.approx(2 / 3)}
    links = range(len(start.plan.substrate.links))
    free, before = ([s.ledger.spectrum.free_mask(k) for k in links] for s in (reoptimised, start))
    assert free == before
    assert lightpaths(reoptimise(reoptimised, plan, cut(), Recovery()).plan) == lightpaths(plan)


SCENARIO = """
substrate: {nodes: [a, c], links: [{ends: [a, c], length: 80 km, spectrum: 0.6 THz}]}
networks:
  - {name: n, scheme: squeeze, bsr: 0%, reach_table: t.csv, nodes: [x, y],
     links: [{ends: [x, y], bandwidth: 250G}]}
"""


@pytest.mark.parametrize(
    "text",
    [
        "rate,width,reach,modulation\n250,37.5,100,16QAM\n",
        "\ufeffOur transponders;;\r\n\r\nRate (Gbps);Width [GHz];Reach (km)\r\n250;37,5;100\r\n",
        "# a;b\n# c;d\n# e;f\nModes, 2020\nrate,width,reach\n250,37.5,100\n",
        "reach\twidth\trate\n100\t37.5 GHz\t250G\n",
    ],
)
def test_a_reach_table_as_spreadsheets_save_it(tmp_path, text):
    (tmp_path / "s.yaml").write_text(SCENARIO)
    (tmp_path / "t.csv").write_text(text, encoding="utf-8", newline="")
    assert embed(load_scenario(tmp_path / "s.yaml")).networks[0].cost == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rate,width,reach\n250,37.5\n", "the key 'reach' is missing"),
        ("rate;width;reach\n250;50;1.200\n", "t.csv:2: 1.200 may have decimals or thousands"),
        ("rate,width,reach\n", "rows of values below it"),
    ],
)
def test_a_bad_reach_table_names_its_error(tmp_path, text, cause):
    (tmp_path / "s.yaml").write_text(SCENARIO)
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        embed(load_scenario(tmp_path / "s.yaml"))


@searches
def test_fewer_lightpaths_never_outweigh_cheaper_slots(solver):
    ground = substrate("ac ca", ac={"cost": 10, "length": 500}, ca={"cost": 11, "length": 100})
    table = [LINEAR[0], LINEAR[1] | {"reach": 200}]
    wanted = sliced(200, bsr=0, max_splits=2, reach_table=table)
    assert embed(scenario(ground, wanted), solver=solver).networks[0].cost == 20


@searches
def test_a_demand_just_above_a_rate_or_of_many_lightpaths(solver):
    ground, table = (
        fibres("ac ac"),
        [{"rate": 50 * n, "width": 12.5 * n, "reach": 999} for n in range(1, 13)],
    )
    for gbits, cost in (100.00000005, 3), (8000, 160):
        wanted = sliced(gbits, bsr=0, max_splits=32, reach_table=table)
        assert embed(scenario(ground, wanted), solver=solver).networks[0].cost == cost


@searches
@pytest.mark.parametrize(("name", "optimum"), [("squeeze-36", 1992), ("squeeze-44", 1636)])
def test_the_optima_that_an_independent_model_proved(solver, name, optimum):
    if not (file := Path(__file__).parents[5] / f"shared/cases/tight/{name}.yaml").exists():
        pytest.skip("the samples in ../shared/cases are absent")
    (network,) = embed(load_scenario(file), solver=solver).networks
    assert (network.cost, network.embedding.optimal) == (optimum, solver == "exact")


@searches
def test_the_cheapest_path_is_taken_though_it_is_not_among_the_shortest(solver):
    ground = substrate("ab bc ac", ab={"length": 300}, bc={"length": 300}, ac={"cost": 5})
    plan = embed(scenario(ground, sliced(100, bsr=0, paths=1, reach_table=LINEAR)), solver=solver)
    assert plan.networks[0].cost == 2


@searches
def test_hosts_are_chosen_for_their_two_paths_and_not_for_the_shortest(solver):
    ground = fibres("ab bd de ef fa ag gc ch ha")  # b is next to a, but on the longer ring
    wanted = sliced(100, reach_table=LINEAR, y="bc")
    (network,) = embed(scenario(ground, wanted), solver=solver).networks
    assert (network.embedding.nodes["y"].primary, network.cost) == ("c", 4)


@searches
@pytest.mark.parametrize(
    ("ground", "links", "cost"),
    [("ah bh ch", "uv vw wu", 6), ("ab bc cd de ea", "uw vx wy xu yv", 10)],
)
def test_lightpaths_that_overfill_no_fibre_may_still_not_fit(solver, ground, links, cost):
    """Each fibre carries two, but they meet in a ring of odd length, and so need three slots."""
    hosts = dict(zip("uvwxy", "abcde", strict=True))
    wanted = request(links, "net", "squeeze", 1e5, bsr=0, reach_table=LINEAR[:1], **hosts)
    two, three = (
        embed(scenario(fibres(ground, spectrum=ghz), wanted), solver=solver).networks[0]
        for ghz in (25, 37.5)
    )
    assert (two.rejection.proven, three.cost) == (True, cost)


@solvers
def test_a_time_limit_that_is_over_at_once_still_gives_lightpaths_but_no_proof(solver):
    ground = fibres(THREE)
    best = embed(scenario(ground, sliced(700, bsr=80, reach_table=LINEAR)), solver="exact")
    wanted = sliced(700, bsr=80, reach_table=LINEAR, time_limit=1e-6)
    (network,) = embed(scenario(ground, wanted), solver=solver).networks
    assert not (network.accepted and network.embedding.optimal)
    if not network.accepted:  # A busy machine may use up even the grace.
        assert "raise time_limit" in network.rejection.reason
    elif solver == "exact":
        assert network.cost * (1 - network.embedding.gap) <= best.networks[0].cost + 1e-9


def test_paper_takes_two_disjoint_paths_even_without_protection():
    wanted = sliced(200, bsr=0, reach_table=LINEAR)
    plan = embed(scenario(fibres("ab bc ac"), wanted), solver="paper")
    assert sorted(path.nodes for path in lightpaths(plan)) == [("a", "b", "c"), ("a", "c")]
    rejection = embed(scenario(fibres("ac"), wanted), solver="paper").networks[0].rejection
    assert "two or more disjoint paths" in rejection.reason
    assert not rejection.proven


def test_paper_keeps_to_the_shortest_paths_in_km():
    ground = substrate("ac ac ab bc", ac={"cost": 9, "length": 10}, ab={"length": 50})
    costs = [
        embed(scenario(ground, sliced(100, paths=count, reach_table=LINEAR)), solver="paper")
        .networks[0]
        .cost
        for count in (2, 3)
    ]
    assert costs == [18, 11]


def test_paper_gives_each_group_one_data_rate_and_rounds_each_path_up_to_one():
    def rates(links, gbits):
        plan = embed(scenario(fibres(links), sliced(gbits, reach_table=LINEAR)), solver="paper")
        return plan.accepted and sorted(path.bandwidth / 1e3 for path in lightpaths(plan))

    assert rates("ac ac", 250) == [300, 300]
    assert not rates("ac ac", 700)  # There is one group, and no data rate is as high.
    assert rates("ac ac ac", 400) == [100, 300, 300]  # 200 over all three, and 200 over two


def test_paper_puts_last_the_link_that_meets_the_fewest_paths():
    links = [[(0,)], [(0, 1), (2,)], [(1, 2)], [(3,)]]
    assert order([[IndexedPath((), path) for path in own] for own in links]) == [2, 1, 0, 3]


@solvers
def test_the_baseline_has_one_lightpath_on_each_path(solver):
    table = [LINEAR[0], {"rate": 200, "width": 37.5, "reach": 1000}]
    free, single = (
        embed(
            scenario(fibres("ac ac"), sliced(200, reach_table=table, same_path_splits=allowed)),
            solver=solver,
        )
        for allowed in (True, False)
    )
    assert (free.networks[0].cost, single.networks[0].cost) == (4, 6)
    assert split_metrics(free.networks[0]) == [(2, 4, 2)]
    assert split_metrics(single.networks[0]) == [(2, 2, 2)]
    (violation,) = check_plan(single.with_embeddings({"net": free.networks[0].embedding}))
    assert "several lightpaths on one path" in violation.detail


def test_neighbourhoods_improve_what_a_search_without_work_leaves(monkeypatch):
    """Its links compete for spectrum, and may not be counted together, so they go one by one."""
    given = FAMILIES[0].case(2001)
    hosts = (given.substrate.nodes[host].name for host in (20, 9, 16, 6, 21))
    nodes = (
        replace(n, locations=(h,)) for n, h in zip(given.networks[0].nodes, hosts, strict=True)
    )
    given = replace(given, networks=(replace(given.networks[0], nodes=tuple(nodes)),))
    monkeypatch.setattr(routing, "_MOST_TOGETHER", 0)
    improved = embed(given).networks[0].cost
    monkeypatch.setattr(routing.Router, "improve_best", lambda self: None)
    assert 3780 <= improved < embed(given).networks[0].cost
