"""Plans written by hand: the reader, the check and the ledger."""

import json
from dataclasses import replace

import pytest
from support.builders import LADDER, request, scenario, substrate

from survnet.algorithms import (
    CapacityError,
    Ledger,
    check_plan,
    embed,
    load_plan,
    plan_to_json,
    save_plan,
)
from survnet.controller import verify
from survnet.topologies import InputError


def network(*paths, name="net", hosts="ad", **last):
    listed = [
        {"role": "backup" if rank else "primary", "nodes": list(nodes)}
        for rank, nodes in enumerate(paths)
    ]
    listed[-1] |= last
    nodes = {node: {"primary": host} for node, host in zip("xy", hosts, strict=True)}
    return {"name": name, "nodes": nodes, "links": [{"ends": ["x", "y"], "paths": listed}]}


@pytest.fixture
def read(tmp_path):
    def read(*networks, given=None, version=1):
        (tmp_path / "p.json").write_text(json.dumps({"format": version, "networks": networks}))
        return load_plan(tmp_path / "p.json", given or scenario(LADDER, request(x="a", y="cd")))

    return read


def test_a_short_plan_is_filled_in_and_costed(read):
    plan = read(network("abcd", "aghid") | {"cost": 1})
    assert plan.networks[0].cost == 70
    assert verify(plan).ok


@pytest.mark.parametrize(
    ("written", "fault"),
    [
        (network("abcd"), "does not survive the failure of link a--b"),
        (network("abcd", "abcd"), "does not survive"),
        (network("abcd", "aefd", bandwidth=5), "needs 10 Mbit/s"),
        (network("abcd", "aefd", bandwidth=500), "asked for 500 of 100"),
        (network("ab", "aefdcb", hosts="ab"), "not among its locations"),
    ],
)
def test_the_check_finds_a_broken_constraint(read, written, fault):
    assert fault in " ".join(map(str, check_plan(read(written))))


@pytest.mark.parametrize(
    ("written", "fault"),
    [
        (network("abd"), "no link joins 'b' and 'd'"),
        (network("abc"), "runs from a to c"),
        (network("ababcd"), "visits a node twice"),
        (network("abcd", bandwidth=1e-9), "give 1 bit/s or more"),
        (network("abcd", spectrum=[0, 1e9]), "the limit is 100 THz"),
        (network("abcd", role="backup"), "must have a primary"),
        (network("abcd", name="other"), "no network 'other'"),
        (network("abcd") | {"links": []}, "link x--y is missing"),
        (network("abcd") | {"nodes": {}}, "has no host"),
    ],
)
def test_a_malformed_plan_is_bad_input(read, written, fault):
    with pytest.raises(InputError, match=fault):
        read(written)


def test_a_newer_format_is_refused(read):
    with pytest.raises(InputError, match="upgrade survnet"):
        read(network("abcd"), version=99)


def test_detours_compile_and_heal_their_stretch(read):
    given = scenario("ab bc cd be ec", request(scheme="unprotected"), recovery=None)
    plan = read(network("abcd", "bec", role="detour"), given=given)
    proof = verify(plan, recovery=None)
    assert proof.ok
    assert proof.tally()["net", 0]["protected"] == 1


def test_backups_share_only_where_no_failure_needs_both(read):
    ground = substrate(LADDER, bandwidth=100, gh={"bandwidth": 10})
    given = scenario(ground, request(name="p"), request(name="q"))
    first = network("abcd", "aghid", name="p", shared=True)
    apart = read(first, network("aefd", "aghid", name="q", shared=True), given=given)
    together = read(first, network("abcd", "aghid", name="q", shared=True), given=given)
    assert not check_plan(apart)
    assert "link g--h is asked for 20 of 10" in str(check_plan(together)[0])
    ledger = Ledger(ground)
    for each, embedding in apart.embedded():
        ledger.reserve(each.request, embedding)
    assert ledger.free_bandwidth("g--h") == 0
    ledger.release(given.network("q"))
    with pytest.raises(CapacityError, match="link g--h"):
        ledger.reserve(given.network("q"), together.network("q").embedding)
    assert ledger.free_bandwidth("a--b") == 90


@pytest.mark.parametrize(
    ("links", "cause"),
    [
        (f"{LADDER} be", "of 9 nodes and 10 links; the scenario's has 9 and 11"),
        (LADDER.replace("hi id", "hi ic"), "as many, with other names or ends"),
    ],
)
def test_a_plan_for_another_substrate_is_refused(links, cause, tmp_path):
    save_plan(embed(scenario(LADDER, request())), tmp_path / "p.json")
    with pytest.raises(InputError, match=f"p.json.*another substrate.*{cause}.*survnet embed"):
        load_plan(tmp_path / "p.json", scenario(links, request()))


def test_order_and_capacities_make_no_other_substrate(tmp_path):
    save_plan(embed(scenario(LADDER, request())), tmp_path / "p.json")
    ground = substrate(LADDER, bandwidth=5)
    shuffled = replace(ground, nodes=ground.nodes[::-1], links=ground.links[::-1])
    plan = load_plan(tmp_path / "p.json", scenario(shuffled, request()))
    assert "asked for 10 of 5" in str(check_plan(plan)[0])


def test_a_plan_without_a_fingerprint_is_told_by_its_names(read):
    with pytest.raises(InputError, match=r"no node 'z'.*another substrate.*survnet embed"):
        read(network("azd"))


def test_run_refuses_a_plan_for_another_substrate_before_it_starts(survnet, tmp_path):
    save_plan(embed(scenario(LADDER, request())), tmp_path / "p.json")
    done = survnet("run", "example:ring", "--plan", "p.json", "-o", "out", status=2)
    assert "made for another substrate" in done.stderr
    assert not (tmp_path / "out").exists()


def test_scheme_and_solver_names_match_in_any_case(tmp_path):
    typed = scenario(LADDER, replace(request(scheme=" PATH ", Disjoint="Link"), solver="Greedy "))
    save_plan(plan := embed(typed), tmp_path / "p.json")
    for each in plan, load_plan(tmp_path / "p.json", typed), embed(typed, solver="GREEDY"):
        (written,) = plan_to_json(each)["networks"]
        assert (written["scheme"], written["solver"]) == ("path", "greedy")
