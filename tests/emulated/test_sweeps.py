"""Sweeps of emulated runs."""

import json
from datetime import datetime

import pytest
from support.cluster import dask_cluster

pytestmark = pytest.mark.emulated
GRID = """
scenario: example:ring
command: run
set:
  experiment.probe_interval: 5ms
  experiment.expect: [{network: safe, outcome: unaffected}]
  recovery.hold_off: 0.5
grid: {networks.safe.scheme: [path, detour]}
"""


def test_two_workers_on_one_machine_take_turns_and_agree_with_a_local_sweep(survnet, tmp_path):
    (tmp_path / "g.yaml").write_text(GRID)
    local = survnet.json("sweep", "g.yaml", "-o", "local", status=1)["runs"]
    with dask_cluster(tmp_path) as address:
        far = survnet.json("sweep", "g.yaml", "-o", "far", "--scheduler", address, status=1)["runs"]
    for run in (*local, *far):
        metrics = run["metrics"]
        assert (metrics["protected"], metrics["restored"], metrics["mismatches"]) == (1, 1, 0)
        assert metrics["missed"] == 1
        assert metrics["median_switchover_ms"] > 0
    assert [run["metrics"]["cost"] for run in local] == [run["metrics"]["cost"] for run in far]
    results = (json.loads((tmp_path / "far" / run["file"]).read_text())["result"] for run in far)
    first, second = sorted(results, key=lambda result: result["started"])
    gap = datetime.fromisoformat(second["started"]) - datetime.fromisoformat(first["started"])
    # The stamps are in whole seconds.
    assert gap.total_seconds() + 1 >= first["ready_seconds"] + first["events"][-1]["happened_at"]
