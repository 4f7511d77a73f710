"""What a release left half finished is finished, and nothing of it is done again."""

import pytest

from survnet.algorithms import load_plan
from survnet.emulation import run
from survnet.topologies import load_scenario

from .compatibility import losses, lost_keys
from .records import read, require_none, rows


@pytest.mark.emulated
@pytest.mark.alone
def test_a_campaign_goes_on_after_its_last_trial(release):
    file = release / "runs/campaign/results.json"
    old = read(file)
    done, planned = len(old["trials"]), old["planned_trials"]
    assert 0 < done < planned
    scenario = load_scenario(release / "runs/campaign.yaml")
    run(scenario, load_plan(release / "runs/campaign.plan.json", scenario), folder=file.parent)
    new = read(file)
    assert new["complete"]
    assert new["errors"] == []
    assert [trial["number"] for trial in new["trials"]] == list(range(1, planned + 1))
    require_none(losses(old["trials"], new["trials"][:done], "trials"))
    assert [(part["started"], part["trials"]) for part in new["earlier"]] == [
        (old["started"], done)
    ]
    # Each round fails the same elements in the same order, whichever release plays it.
    targets = [trial["target"] for trial in new["trials"]]
    assert targets[: planned // 2] == targets[planned // 2 :]
    require_none(lost_keys(old, new, "results"))


# The sweep of emulations is finished, so it emulates only if this test is about to fail.
@pytest.mark.parametrize(
    "name",
    ["sweeps/simulated.yaml", pytest.param("sweeps/emulated.yaml", marks=pytest.mark.emulated)],
)
def test_a_sweep_does_only_the_runs_that_it_lacks(release, name, survnet):
    folder = (release / name).with_suffix("")
    files = {file: file.read_bytes() for file in folder.glob("runs/*.json")}
    old = rows(folder / "runs.csv")
    done = [index for index, row in enumerate(old) if row["status"] == "done"]
    assert len(done) == len(files) > 0
    answer = survnet.json("sweep", name, "-o", folder, "--jobs", 1)
    assert answer["reused"] == len(done), "finished runs were done again"
    assert {file: file.read_bytes() for file in files} == files
    new = rows(folder / "runs.csv")
    assert [row["status"] for row in new] == ["done"] * len(old)
    require_none(losses([old[i] for i in done], [new[i] for i in done], "runs.csv"))
