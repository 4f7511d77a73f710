"""The report of what a real emulation stores."""

import csv
import json

import pytest

from survnet.emulation import report, run
from survnet.emulation.reports.inputs.run_file import read_run
from survnet.emulation.reports.maps.states import build_map
from survnet.topologies import load_scenario

pytestmark = pytest.mark.emulated

SCENARIO = """
substrate:
  nodes: [a, b, c]
  links: [{ends: [a, b]}, {ends: [b, c]}, {ends: [c, a]}]
networks:
  - {name: safe, scheme: path, nodes: &ends {x: {locations: [a]}, y: {locations: [b]}},
     links: &link [{ends: [x, y], bandwidth: 1}]}
  - {name: plain, scheme: unprotected, nodes: *ends, links: *link}
recovery: {hold_off: 0.3}
experiment:
  probe_interval: 5ms
  campaign: {fail: links, in_use: true}
"""


def test_the_report_of_a_campaign_agrees_with_its_results(tmp_path):
    (tmp_path / "s.yaml").write_text(SCENARIO)
    folder = tmp_path / "run"
    assert run(load_scenario(tmp_path / "s.yaml"), folder=folder).ok
    report(folder, tables=folder)

    def column(table, key):
        rows = csv.DictReader((folder / f"{table}.csv").read_text().splitlines())
        return sorted((row["network"], float(row[key])) for row in rows)

    summary = json.loads((folder / "results.json").read_text())["campaign"]
    assert column("networks", "by_switches") == [("plain", 0), ("safe", 1)]
    assert column("outages", "p95_ms") == sorted(
        (each["network"] or "(all)", each["p95_ms"]) for each in summary["distributions"]
    )
    states = build_map(read_run(folder / "results.json")).states
    [failed] = [state for state in states if state.failed_links == ["a--b"]]
    routes = [link.links_by_role["route"] for link in failed.virtual_links]
    assert routes == [["c--a", "b--c"]] * 2
    assert failed.virtual_links[0].hosts == [("a", "x"), ("b", "y")]
