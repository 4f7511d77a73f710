"""The scheme ``squeeze``: lightpaths, their spectrum and their reach."""

from dataclasses import replace

import pytest
from support.builders import cut, request, scenario, substrate

from survnet.algorithms import CapacityError, Ledger, check_plan, embed
from survnet.algorithms.recovery import State, reoptimise
from survnet.controller import verify
from survnet.topologies import InputError, Recovery, load_scenario

THREE = "ab bc ad dc ae ec"  # three disjoint paths from a to c
solvers = pytest.mark.parametrize("solver", ["fast", "exact", "paper"])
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


@solvers
def test_each_flexibility_saves_spectrum(solver):
    table = [[100, 37.5, 3000], [200, 75, 3000], [200, 37.5, 500]]
    rows = [dict(zip(("rate", "width", "reach"), row, strict=True)) for row in table]
    variants = ("fixed", "fixed"), ("fixed", "adaptive"), ("flexible", "adaptive")
    wanted = (sliced(200, bsr=0, reach_table=rows, grid=g, transponders=t) for g, t in variants)
    costs = [embed(scenario(fibres("ac"), each), solver=solver).networks[0].cost for each in wanted]
    assert costs == [8, 4, 3]


@solvers
def test_a_long_path_needs_a_wider_mode_or_is_refused(solver):
    def plan(km):
        return embed(scenario(fibres("ac", length=km), sliced(800, bsr=0)), solver=solver)

    assert (plan(100).networks[0].cost, plan(2000).networks[0].cost) == (8, 16)
    assert "a mode that reaches" in plan(5000).rejections()["net"]


@solvers
def test_a_bridge_is_named(solver):
    plan = embed(scenario(fibres("ab bd da bc"), sliced(bsr=20)), solver=solver)
    assert "every path crosses link b--c (a bridge)" in plan.rejections()["net"]


@solvers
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


@solvers
def test_fewer_lightpaths_never_outweigh_cheaper_slots(solver):
    ground = substrate("ac ca", ac={"cost": 10, "length": 500}, ca={"cost": 11, "length": 100})
    table = [LINEAR[0], LINEAR[1] | {"reach": 200}]
    wanted = sliced(200, bsr=0, max_splits=2, reach_table=table)
    assert embed(scenario(ground, wanted), solver=solver).networks[0].cost == 20


@solvers
def test_a_demand_just_above_a_rate_or_of_many_lightpaths(solver):
    ground, table = (
        fibres("ac ac"),
        [{"rate": 50 * n, "width": 12.5 * n, "reach": 999} for n in range(1, 13)],
    )
    for gbits, cost in (100.00000005, 3), (8000, 160):
        wanted = sliced(gbits, bsr=0, max_splits=32, reach_table=table)
        assert embed(scenario(ground, wanted), solver=solver).networks[0].cost == cost
