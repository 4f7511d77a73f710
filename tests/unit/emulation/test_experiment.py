"""The trials of a campaign, and resuming them."""

import json
from dataclasses import replace

import pytest
from support.builders import RING, crash, cut, request, scenario, substrate
from support.event_results import link, trial

from survnet.algorithms import embed
from survnet.emulation import Results
from survnet.emulation.experiment.trials import plan_trials, resumed
from survnet.topologies import (
    Campaign,
    Experiment,
    InputError,
)

GIVEN = scenario(RING, request(x="a", y="c"))


@pytest.fixture(scope="module")
def plan():
    return embed(GIVEN)


def test_which_trials_there_are(plan):
    def trials(seed=1, **keys):
        return plan_trials(Campaign(**keys), plan, seed)

    assert len(trials()) == 6
    assert trials(fail=("links", "nodes"), in_use=True) == (
        *(cut("ab"), cut("bc"), crash("a"), crash("b"), crash("c")),
    )
    pairs = trials(fail=("links", "nodes"), pairs=True)
    assert len(set(pairs)) == 66
    samples = [trials(seed, fail=("links", "nodes"), pairs=True, sample=9) for seed in (1, 1, 2)]
    assert samples[0] == samples[1] != samples[2]
    assert len(set(samples[0]) & set(pairs)) == 9
    assert trials(sample=100) == trials()
    with pytest.raises(InputError, match="take a sample"):
        trials(repeats=10**6)


def test_stored_trials_come_back_whole_or_not_at_all(plan, tmp_path):
    given, file = replace(GIVEN, experiment=Experiment(campaign=Campaign())), tmp_path / "r.json"
    blank = Results(plan=plan, started="now", scenario=given, planned_trials=6)
    wrong = link("lost", None, predicted="protected", outages=((1.5, None),))
    trials = trial(1, link()), trial(2, link(), repair=(wrong,))
    stored = replace(blank, trials=trials, probe_interval_ms=3, reliable=False).to_json()
    assert [(each["trial"], each["action"]) for each in stored["campaign"]["disagreements"]] == [
        (2, "repair")
    ]
    file.write_text(json.dumps(stored))
    again = resumed(replace(blank, plan=embed(given)), file)
    assert (again.trials, again.probe_interval_ms, again.reliable) == (trials, 3, False)

    moved = embed(scenario(substrate(RING), request(x="a", y="d")))
    with pytest.raises(InputError, match="another set of networks"):
        resumed(replace(blank, plan=moved), file)
    file.write_text(json.dumps(stored | {"trials": stored["trials"][1:]}))
    with pytest.raises(InputError, match="damaged"):
        resumed(blank, file)
    for text in "", "[1]", '{"format": 1}', json.dumps(stored | {"planned_trials": 2}):
        file.write_text(text)
        assert resumed(blank, file) is blank
