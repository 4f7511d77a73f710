"""Best effort and shared-risk groups, on cases small enough to work out by hand."""

import json
from dataclasses import replace

import pytest
from support.builders import LADDER, RING, crash, cut, request, routes, scenario, substrate
from typer.testing import CliRunner

from survnet.algorithms import check_plan, embed, load_plan, plan_to_json, scheme_names
from survnet.algorithms.recovery import State, reoptimise
from survnet.controller import verify
from survnet.scripts.main import app
from survnet.topologies import InputError, Recovery, load_substrate

DUMBBELL = "ab bc ca cd de ef fd"  # two triangles, and the bridge c--d
DUCT = {"risk_groups": ("duct",)}
solvers = pytest.mark.parametrize("solver", ["fast", "exact", "greedy", "dvine"])


def unprotected(plan):
    network = plan.networks[0]
    return network.unprotected_links, network.unprotected_nodes, network.unprotected_groups


def test_best_effort_is_not_offered_where_it_would_fail_too():
    plan = embed(scenario(DUMBBELL, request(x="a", y="f", bandwidth=500)))
    assert "best_effort" not in plan.rejections()["net"]


@solvers
@pytest.mark.parametrize("shared", [False, True])
def test_best_effort_protects_both_sides_of_a_bridge(solver, shared):
    wanted = request(x="a", y="f", best_effort=True, shared=shared)
    plan = embed(scenario(DUMBBELL, wanted), solver=solver)
    assert routes(plan) == ["acdf", "abc", "def"]
    assert unprotected(plan) == (("c--d",), ("c", "d"), ())
    assert plan.networks[0].cost == 70
    proof = verify(plan)
    assert proof.ok
    lost = {case.failure for case in proof.cases if "lost" in case.outcomes.values()}
    assert lost == {cut("cd"), *map(crash, "acdf")}


@pytest.mark.parametrize("solver", ["fast", "exact"])
@pytest.mark.parametrize("shared", [False, True])
def test_best_effort_prefers_hosts_that_leave_least_unprotected(solver, shared):
    wanted = request(x="a", y="hk", best_effort=True, shared=shared)
    plan = embed(scenario("ab bc cd de ef fa dk ai ih", wanted), solver=solver)
    assert unprotected(plan) == (("d--k",), ("d",), ())


@solvers
def test_best_effort_changes_nothing_where_all_can_be_protected(solver):
    strict, lenient = (
        embed(scenario(LADDER, request("xy yz", x="a", best_effort=flag)), solver=solver)
        for flag in (False, True)
    )
    assert lenient.networks[0].embedding == strict.networks[0].embedding
    assert unprotected(lenient) == ((), (), ())


@solvers
def test_best_effort_gives_up_backups_before_it_gives_up_the_network(solver):
    wanted = request("xy yz zx", x="a", y="b", z="c", best_effort=True)
    plan = embed(scenario(substrate("ab bc ca", bandwidth=10), wanted), solver=solver)
    assert unprotected(plan) == (("a--b", "b--c", "c--a"), (), ())


@pytest.mark.parametrize("solver", ["fast", "exact"])
def test_the_delay_bound_holds_with_every_detour_in_use(solver):
    ground = substrate(DUMBBELL, ab={"delay": 0.003}, ef={"delay": 0.003})
    wanted = request(x="a", y="f", best_effort=True)
    both, tight = (
        embed(scenario(ground, request(x="a", y="f", best_effort=True, max_delay=d)), solver=solver)
        for d in (0.006, 0.005)
    )
    assert (len(routes(both)), len(routes(tight))) == (3, 2)
    bounded = replace(wanted, links=(replace(wanted.links[0], max_delay=0.005),))
    late = replace(both, networks=(replace(both.networks[0], request=bounded),))
    assert "has a route of 6 ms" in str(check_plan(late)[0])


@pytest.mark.parametrize(
    ("lists", "violation_text"),
    [
        ({"unprotected_links": []}, "does not survive link c--d, which unprotected_links leaves"),
        ({"unprotected_nodes": ["c"]}, "does not survive node d"),
        ({"unprotected_nodes": ["b", "c", "d"]}, "unprotected_nodes has b"),
        ({"unprotected_groups": []}, "does not survive risk group duct"),
    ],
)
def test_the_check_proves_the_lists_of_a_plan_file(lists, violation_text, tmp_path):
    given = scenario(substrate(DUMBBELL, cd=DUCT), request(x="a", y="f", best_effort=True))
    written = plan_to_json(embed(given))
    written["networks"][0] |= lists
    (tmp_path / "p.json").write_text(json.dumps(written))
    (violation,) = check_plan(load_plan(tmp_path / "p.json", given))
    assert violation_text in str(violation)


def test_a_failure_leaves_the_other_segments_their_shared_detours():
    ground = substrate(DUMBBELL, de={"bandwidth": 10})
    plan = embed(scenario(ground, request(x="a", y="f", best_effort=True, shared=True)))
    reoptimised = reoptimise(State.of(plan), plan, cut("ca"), Recovery())
    assert routes(reoptimised.plan) == ["abcdf", "def"]


@pytest.mark.parametrize("scheme", [name for name in scheme_names() if name != "path"])
def test_other_schemes_refuse_best_effort(scheme):
    with pytest.raises(InputError, match=f"scheme '{scheme}' has no option best_effort"):
        embed(scenario(RING, request(scheme=scheme, best_effort=True)))


def test_best_effort_on_a_zoo_network():
    ground, ends = load_substrate("topozoo/BtAsiaPac"), {"x": ["Manila"], "y": ["Auckland"]}
    reason = embed(scenario(ground, request(**ends))).rejections()["net"]
    assert "link Sydney--Auckland (a bridge) and node Hong Kong (a cut node)" in reason
    plan = embed(scenario(ground, request(**ends, best_effort=True)))
    assert unprotected(plan) == (("Sydney--Auckland",), ("Hong Kong", "Sydney"), ())
    assert verify(plan).ok


@solvers
@pytest.mark.parametrize("shared", [False, True])
def test_a_backup_avoids_the_groups_of_its_primary(solver, shared):
    ground = substrate(LADDER, bc=DUCT, ef=DUCT | {"cost": 1.5})
    plan = embed(scenario(ground, request(x="a", y="d", shared=shared)), solver=solver)
    assert routes(plan) == ["abcd", "aghid"]
    (case,) = (case for case in verify(plan).cases if case.risk_groups)
    assert (case.failure, case.outcomes) == (cut("bc", "ef"), {("net", 0): "protected"})


@solvers
def test_a_group_that_cannot_be_avoided_is_named_or_listed(solver):
    ground = substrate(RING, ab=DUCT, ef=DUCT)
    reason = embed(scenario(ground, request(x="a", y="d")), solver=solver).rejections()["net"]
    assert "any two node-disjoint paths between a and d share risk group duct" in reason
    assert "best_effort: true" in reason
    plan = embed(scenario(ground, request(x="a", y="d", best_effort=True)), solver=solver)
    assert unprotected(plan) == ((), (), ("duct",))


@pytest.mark.parametrize("solver", ["fast", "exact"])
def test_a_group_that_stops_links_only_together_is_named(solver):
    ground = substrate("ab ab bc bc cd cd bd bd", bc=DUCT, bd=DUCT)
    plan = embed(
        scenario(ground, request("xy yz", x="a", y="bc", z="d", disjoint="link")), solver=solver
    )
    assert "it fits if a link's two paths may share risk group duct" in plan.rejections()["net"]


def test_verify_holds_path_to_the_groups_and_no_other_scheme():
    plan = embed(scenario(RING, request(x="a", y="d"), request(name="local", scheme="detour")))
    (violation,) = verify(replace(plan, substrate=substrate(RING, ab=DUCT, ef=DUCT))).violations
    assert "net: link x--y does not survive the failure of risk group duct" in str(violation)


@pytest.mark.parametrize("solver", ["fast", "exact"])
def test_backups_do_not_share_where_one_group_hits_both_primaries(solver, tmp_path):
    networks = [request(name=x, x=x, y=y, shared=True) for x, y in ("ab", "cd")]
    links, thin = "ab cd ae ce ef fb fd", {"bandwidth": 10}
    plan = embed(scenario(substrate(links, ef=thin, cd={"cost": 0.5}), *networks), solver=solver)
    assert plan.accepted
    given = scenario(substrate(links, ef=thin, ab=DUCT, cd=DUCT), *networks)
    assert not embed(given, solver=solver).accepted
    (tmp_path / "p.json").write_text(json.dumps(plan_to_json(plan)))
    proof = verify(load_plan(tmp_path / "p.json", given))
    assert "link e--f is asked for 20 of 10" in str(proof.violations[0])
    assert (proof.findings[0].kind, proof.findings[0].failure) == ("overload", cut("ab", "cd"))


def test_the_commands_list_what_is_unprotected_and_fail_a_group(tmp_path):
    (tmp_path / "s.yaml").write_text("""
substrate:
  nodes: [a, b, c, d]
  links: [{ends: [a, b]}, {ends: [b, c], risk_groups: [duct]}, {ends: [c, d]},
          {ends: [a, c], risk_groups: [duct]}]
networks:
  - {name: net, scheme: path, best_effort: true, nodes: {x: {locations: a}, y: {locations: d}},
     links: [{ends: [x, y], bandwidth: 5}]}
""")

    def run(command, *words):
        return CliRunner().invoke(app, [command, str(tmp_path / "s.yaml"), *words])

    listed = "  unprotected links: c--d\n  unprotected nodes: c\n  unprotected risk groups: duct\n"
    for done in run("embed"), run("verify"):
        assert (done.exit_code, listed in done.stdout) == (0, True)
    done = run("recover", "--risk-group", "duct", "--model", "Fair", "--json")
    assert (done.exit_code, json.loads(done.stdout)["failure"]["links"]) == (1, ["a--c", "b--c"])
    error = run("recover", "--risk-group", "dct").exception
    assert isinstance(error, InputError)
    assert "did you mean 'duct'" in str(error)
