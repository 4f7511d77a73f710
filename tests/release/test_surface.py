"""A program that was written against a release finds all that it used."""

import json
import runpy

from .command_surface import command_surface
from .compatibility import (
    command_breaks,
    http_breaks,
    input_breaks,
    list_breaks,
    lost_keys,
    python_breaks,
)
from .plug_surface import plug_surface
from .python_surface import python_surface
from .records import read, require_none
from .schema_surface import http_surface, scenario_surface
from .service import controller


def test_python_names(release):
    old = read(release / "surface/python.json")
    require_none(python_breaks(old, python_surface(old)))


def test_commands(release):
    require_none(command_breaks(read(release / "surface/commands.json"), command_surface()))


def test_command_lines_answer_with_the_same_keys(release, survnet):
    for line, old in read(release / "surface/answers.json").items():
        require_none(lost_keys(old, json.loads(survnet(*line.split()).stdout), f"`{line}`"))


def test_scenario_keys(release, survnet):
    new = scenario_surface(json.loads(survnet("schema").stdout))
    require_none(input_breaks(read(release / "surface/scenario.json"), new, "scenario"))


def test_console_script_entry_points_and_ryu_options(release):
    require_none(list_breaks(read(release / "surface/plugs.json"), plug_surface(release)))


def test_http_api_and_metrics(release):
    with controller(release / "controller") as api:
        document, metrics = api.get("/openapi.json"), api.metrics()
    require_none(http_breaks(read(release / "surface/http.json"), http_surface(document)))
    require_none(list_breaks(read(release / "surface/metrics.json"), metrics))


def test_the_file_for_mn_runs_outside_its_package(release, root):
    topos = runpy.run_path(str(root / "emulation/topo.py"))["topos"]
    topo = topos["survnet"](str(release / "substrates/saved.yaml"), hosts=2)
    nodes = read(release / "substrates/saved.yaml.read.json")["nodes"]
    assert [topo.nodeInfo(each)["label"] for each in topo.switches()] == [n["name"] for n in nodes]
    assert len(topo.hosts()) == 2 * len(nodes)
