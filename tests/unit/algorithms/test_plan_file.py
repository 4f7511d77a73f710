"""Reading and writing plan files."""

from dataclasses import replace

import pytest
from support.builders import LADDER, request, scenario, substrate
from support.handwritten_plans import network, read_plan

from survnet.algorithms import (
    check_plan,
    embed,
    load_plan,
    plan_to_json,
    save_plan,
)
from survnet.controller import verify
from survnet.topologies import InputError


def test_a_short_plan_is_filled_in_and_costed(tmp_path):
    plan = read_plan(tmp_path, network("abcd", "aghid") | {"cost": 1})
    assert plan.networks[0].cost == 70
    assert verify(plan).ok


def test_a_newer_format_is_refused(tmp_path):
    with pytest.raises(InputError, match="upgrade survnet"):
        read_plan(tmp_path, network("abcd"), version=99)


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


def test_a_plan_without_a_fingerprint_is_told_by_its_names(tmp_path):
    with pytest.raises(InputError, match=r"no node 'z'.*another substrate.*survnet embed"):
        read_plan(tmp_path, network("azd"))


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


@pytest.mark.parametrize("stated", [True, False])
def test_a_shared_path_keeps_its_group_risks(stated, tmp_path):
    plan = read_plan(tmp_path, network("abcd", "aghid", shared=True, group_risks=stated))
    assert plan.networks[0].embedding.links[0].paths[1].group_risks is stated
