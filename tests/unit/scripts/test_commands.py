"""The subcommands as a user runs them: their output and their exit statuses."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest
from support.topology_files import AWKWARD, SHELLY

from survnet.algorithms import simulate
from survnet.topologies import load_scenario, load_substrate
from survnet.topologies.parsing.files import examples


@pytest.fixture
def ring(tmp_path):
    def write(old="", new=""):
        (tmp_path / "s.yaml").write_text(examples()["ring"].read_text().replace(old, new))
        return "s.yaml"

    return write


@pytest.mark.parametrize("name", [name for name in examples() if "/" not in name])
def test_every_example_is_proven_or_simulated(survnet, name):
    if (given := load_scenario(f"example:{name}")).networks:
        assert survnet.json("verify", f"example:{name}")["ok"]
    else:
        short = replace(given.simulation, arrivals=20, warm_up=0)
        assert simulate(replace(given, simulation=short)).accepted


def test_a_written_plan_is_what_verify_checks(survnet, tmp_path, ring):
    printed = survnet.json("embed", ring(), "--solver", "exact", "-o", "plan.json")
    assert printed == json.loads((tmp_path / "plan.json").read_text())
    assert [(n["cost"], n["optimal"]) for n in printed["networks"]] == [(70, True), (30, True)]
    del printed["networks"][0]["links"][0]["paths"][1]
    (tmp_path / "plan.json").write_text(json.dumps(printed))
    assert "does not survive" in survnet("verify", "s.yaml", "--plan", "plan.json", status=1).stdout
    assert "does not survive" in survnet("run", "s.yaml", "--plan", "plan.json", status=1).stderr


def test_a_rejection_exits_1_with_the_plan_written(survnet, tmp_path, ring):
    done = survnet("embed", ring("bandwidth: 100", "bandwidth: 15"), "-o", "plan.json", status=1)
    assert "rejected" in done.stdout
    networks = json.loads((tmp_path / "plan.json").read_text())["networks"]
    assert [network["accepted"] for network in networks] == [True, False]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("embed absent.yaml", "No such file"),
        ("embed example:rign", "did you mean 'ring'"),
        ("embed s.yaml -o s.yaml", "this is the input"),
        ("run s.yaml -o s.yaml", "is not a folder"),
        ("verify s.yaml --plan s.yaml", "not valid JSON"),
        ("recover s.yaml", "say what fails"),
        ("recover s.yaml --link a", "two ends"),
        ("recover s.yaml --link a c", "no link joins"),
        ("recover s.yaml --node z", "no node 'z'"),
        ("recover s.yaml --node b --solver best", "no solver 'best'"),
        ("topology show sndlib/germany5", "did you mean"),
        ("topology convert s.yaml s.yaml", "this is the input"),
        ("topology convert example:ring -o s.yaml --to grapml", "did you mean 'graphml'"),
        ("topology generate biconnected --nodes 5 --ratio 3 -o s.yaml", "a ratio from 1 to 2"),
    ],
)
def test_bad_input_exits_2_and_loses_nothing(survnet, tmp_path, ring, words, cause):
    before = (tmp_path / ring()).read_text()
    done = survnet(*words.split(), status=2)
    assert cause in done.stderr
    assert not done.stdout
    assert (tmp_path / "s.yaml").read_text() == before


def test_recover(survnet):
    report = survnet.json("recover", "example:nodes", "--node", "Poznan", "--solver", "exact")
    assert report["moved"] == [
        {"network": "nomad", "node": "app", "from": "Poznan", "to": "Bydgoszcz"}
    ]
    assert (report["efficiency"], report["penalty"], report["optimal"]) == (1, 0, True)
    cuts = "--link", "b", "c", "--link", "e", "f"
    done = survnet("recover", *cuts, "example:ring", status=1)
    assert "0 of 2 failed links recovered (0.0%), cost 0, penalty 2 (normalised 1)" in done.stdout


def test_names_are_not_markup(survnet, ring):
    name = "[/b][red]:smile:"
    assert name in survnet("verify", ring("name: safe", f"name: '{name}'")).stdout


def test_topology(survnet):
    assert "sndlib/germany50" in survnet.json("topology", "list", "GERMANY")
    shown = survnet.json("topology", "show", "sndlib/germany50")
    assert (shown["nodes"], shown["links"]) == (50, 88)
    shown = survnet.json("topology", "show", AWKWARD)
    assert (shown["links"], shown["bridges"], shown["cut_nodes"]) == (8, [], ["São Paulo"])
    done = survnet("topology", "show", AWKWARD)
    assert f"São Paulo--{SHELLY}#2" in done.stdout
    assert "cut nodes (1): São Paulo" in done.stdout
    assert "dropped the link from 1e3 to itself" in done.stderr


def test_convert_invents_no_figure(survnet, tmp_path):
    survnet("topology", "convert", AWKWARD, "a.graphml")
    printed = survnet("topology", "convert", "a.graphml").stdout
    assert printed.count("bandwidth") == 2
    (tmp_path / "a.yaml").write_text(printed)
    assert load_substrate(tmp_path / "a.yaml").links == load_substrate(AWKWARD).links


def test_generate_makes_what_a_scenario_does(survnet, tmp_path):
    words = "biconnected --nodes 20 --ratio 1.5 --seed 4 --bandwidth 10G -o g.gml"
    assert survnet.json("topology", "generate", *words.split())["links"] == 30
    (tmp_path / "s.yaml").write_text(
        "seed: 4\nnetworks: []\nsubstrate:\n  defaults: {bandwidth: 10G}\n"
        "  generate: {shape: biconnected, nodes: 20, ratio: 1.5}"
    )
    made = load_scenario(tmp_path / "s.yaml").substrate
    assert load_substrate(tmp_path / "g.gml").links == made.links


def test_a_machine_without_the_programs_is_told_what_to_install(survnet, tmp_path):
    empty_path = {"PATH": str(tmp_path)}
    assert "apt-get install mininet" in survnet("doctor", status=3, env=empty_path).stdout
    assert (
        "apt-get install mininet" in survnet("run", "example:ring", status=3, env=empty_path).stderr
    )
    assert not list(tmp_path.iterdir())


def test_embed_and_verify_import_neither_mininet_nor_openflow(survnet):
    command = [sys.executable, "-X", "importtime", survnet.program, "verify", "example:ring"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "survnet.controller.verifier.verify" in imports
    packages = {line.split()[-1].split(".")[0] for line in imports.splitlines()}
    assert "numpy" in packages
    assert not packages & {"mininet", "os_ken", "pydot", "openpyxl"}


def test_convert_writes_a_lab_and_says_how_to_try_it(survnet, tmp_path):
    words = "topology", "convert", "example:ring"
    printed = survnet(*words, "lab.py", "--deployment", "lab.yaml").stdout
    assert "sudo mn --custom lab.py --topo survnet" in printed
    assert survnet.json(*words, "lab.py", "--deployment", "lab.yaml")["ping"] in printed
    assert load_scenario(tmp_path / "lab.yaml").deployment.attachments
    refused = survnet(*words, "lab.gml", "--deployment", "other.yaml", status=2)
    assert "goes with a Mininet script" in refused.stderr
