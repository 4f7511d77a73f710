"""A release's plans load whole, and survive what they survived."""

from survnet.algorithms import check_plan, load_plan, save_plan
from survnet.controller import verify
from survnet.topologies import load_scenario

from .compatibility import losses
from .records import pinned, read, require_none


@pinned("plans/*.yaml")
def test_a_plan_is_valid_proven_and_written_back(release, name):
    file = (release / name).with_suffix(".json")
    plan = load_plan(file, load_scenario(release / name))
    assert check_plan(plan) == []
    proof = verify(plan, failures=1, recovery=None)
    assert proof.findings == ()
    require_none(losses(read(file.with_suffix(".proof.json")), proof.to_json(), "proof"))
    save_plan(plan, release / "again.json")
    stored = {key: value for key, value in read(file).items() if key != "format"}
    require_none(losses(stored, read(release / "again.json"), "plan"))
