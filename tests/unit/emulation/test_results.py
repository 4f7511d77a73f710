"""Experiments on paper: their files, their trials, and the sums over what was measured."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support.builders import RING, crash, cut, request, scenario, substrate

from survnet.algorithms import embed
from survnet.emulation import EventResult, LinkResult, LoadResult, Results, Trial
from survnet.emulation.experiment.trials import plan_trials, resumed
from survnet.emulation.measurement.cpu_budget import budget_for
from survnet.emulation.measurement.iperf import throughput
from survnet.emulation.results.statistics import bootstrap, distribution
from survnet.topologies import (
    AddNetwork,
    Bfd,
    Campaign,
    Expectation,
    Experiment,
    Fail,
    Flap,
    InputError,
    Load,
    load_scenario,
)

HEAD = """substrate:
  nodes: [a, b, c]
  links: [{ends: [a, b]}, {ends: [b, c]}, {ends: [c, a]}]
  risk_groups: {duct: [[a, b], [c, a]]}
networks:
  - {name: n, scheme: path, nodes: [x, y], links: [{ends: [x, y], bandwidth: 10}]}
experiment:
"""
OTHER = "{name: m, scheme: path, nodes: [x, y], links: [{ends: [x, y], bandwidth: 1}]}"


def load(tmp_path, *lines):
    (tmp_path / "s.yaml").write_text(HEAD + "".join(f"  {line}\n" for line in lines))
    return load_scenario(tmp_path / "s.yaml").experiment


def test_the_file_says_it_all(tmp_path):
    experiment = load(
        tmp_path,
        *(
            "detection: BFD",
            "bfd: {interval: 20ms}",
            "campaign: {fail: Links, sample: 2}",
            "events:",
        ),
        "- {at: 1, fail: {link: [b, a], manner: one_way}}",
        "- {at: 1.01, fail: {risk_group: duct}, wait: no}",
        "- {at: 2, flap: {link: b--c, down: 50ms}, expect: {max_loss: 3}}",
        f"- {{at: 3, add: {OTHER}}}",
        "- {at: 4, load: {from: m/y, to: m/x, rate: 1G}, expect: {min_throughput: 500k}}",
        "- {at: 5, remove: m}",
        "- {at: 6, add: m}",
    )
    assert (experiment.bfd, experiment.campaign) == (Bfd(interval=0.02), Campaign(sample=2))
    assert experiment.events[:3] == (
        Fail(1, cut("ab"), manner="one_way", origin="b"),
        Fail(1.01, cut("ab", "ca"), wait=False),
        Flap(2, cut("bc"), down=0.05),
    )
    assert experiment.events[3].network.origin.endswith("s.yaml:15")
    assert experiment.events[4::2] == (Load(4, "m", "y", "x", rate=1000), AddNetwork(6, "m"))
    assert experiment.expect == (
        Expectation(at=2, max_loss=3),
        Expectation(at=4, load="m/y to x", min_throughput=0.5),
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("events: [{at: 1, fail: {node: a, manner: silent}}]", "only with `detection: bfd`"),
        ("events: [{at: 1, fail: {node: a, manner: one_way}}]", "only links can fail one way"),
        ("events: [{at: 1, flap: {node: a}}]", "only links can flap"),
        ("events: [{at: 1, flap: {link: a--b, count: 900}}]", "lasts at most 60 s"),
        ("events: [{at: 1, fail: {risk_group: dict}}]", "did you mean 'duct'"),
        ("events: [{at: 1, fail: {node: a}, wait: false}]", "must follow another"),
        ("events: [{at: 1, repair: all, wait: false}]", "only a failure"),
        ("events: [{at: 1, load: {from: n/x, to: x}}]", "two different nodes"),
        ("events: [{at: 1, load: {from: n/x, to: z}}]", "has no node 'z'"),
        ("events: [{at: 1, add: n}]", "there already"),
        ("events: [{at: 1, remove: n}, {at: 2, remove: n}]", "not there at 2 s"),
        ("events: [{at: 1, controller: stop}, {at: 2, remove: n}]", "while the controller runs"),
        (f"events: [{{at: 2, add: {OTHER}}}, {{at: 1, fail: {{host_of: m/x}}}}]", "not there at 1"),
        (f"events: [{{at: 1, add: {OTHER.replace('[x, y], b', '[x, z], b')}}}]", "no node 'z'"),
        ("bfd: {interval: 5ms}", "need `detection: bfd`"),
        ("campaign: {fail: nodes, manner: one_way}", "only links"),
        ("campaign: {fail: link}", "links"),
        ("capture: {links: [b--a]}", "no link 'b--a'"),
        ("expect: {network: n}", "at least one of"),
        ("expect: {network: m, max_loss: 1}", "no network 'm'"),
        ("expect: {link: [x, y], max_loss: 1}", "network too"),
        ("expect: {min_throughput: 1}", "needs a load"),
    ],
)
def test_a_wrong_experiment_names_its_line(tmp_path, line, cause):
    with pytest.raises(InputError, match=r"s\.yaml:[78]: ") as error:
        load(tmp_path, line)
    assert cause in str(error.value)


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


def test_a_campaign_probes_what_it_hits_more_often():
    given = load_scenario("example:germany50")
    plan = embed(given)
    whole = budget_for(given, plan, 2, (), interactive=False)
    campaign = Campaign(sample=1)
    given = replace(given, experiment=Experiment(campaign=campaign))
    focused = budget_for(given, plan, 2, [crash("Frankfurt")], interactive=False)
    assert focused.probe_interval < whole.probe_interval <= focused.probe_interval * focused.stride
    assert (whole.stride, whole.rate_scale, focused.rate_scale) == (1, 1, None)


def test_only_loads_that_overlap_lower_the_scale(plan):
    def scale(*starts):
        loads = tuple(Load(at, "net", "x", "y", rate=10) for at in starts)
        given = replace(GIVEN, experiment=Experiment(events=loads))
        return budget_for(given, plan, 2, (), interactive=False).rate_scale

    assert scale(0) == scale(0, 5, 10, 15) == 1 > scale(0, 1, 2, 3)


def link(outcome="protected", outage_ms=5.0, **keys):
    keys = {"network": "net", "predicted": outcome, "lost_packets": 0} | keys
    return LinkResult(ends=("x", "y"), outcome=outcome, outage_ms=outage_ms, **keys)


def event(*links, at=1, action="fail"):
    state = {"target": cut("ab"), "down": cut("ab"), "controller": "running"}
    return EventResult(at=at, happened_at=at, action=action, links=links, **state)


def trial(number, *links, repair=()):
    keys = {"number": number, "repeat": 1, "unaffected": 0, "repair": repair, "reliable": True}
    return Trial(**vars(event(*links)), **keys)


def test_what_counts_as_a_switchover():
    events = [
        event(link(outage_ms=1), link("degraded", 2), link("degraded", 0), link("lost", None)),
        event(link("restored", 60, predicted="protected"), link("restored", 20)),
        event(link("restored", 900, was_lost=True), link("unaffected", 7)),
    ]
    switchover, restoration = (distribution(events, kind) for kind in ("protected", "restored"))
    assert (switchover.samples, switchover.median_ms, switchover.max_ms) == (3, 2, 60)
    assert (restoration.samples, restoration.max_ms) == (1, 20)
    assert switchover.median_interval_ms is None
    assert distribution(events, "protected", "other") is None


def test_the_interval_covers_the_median_though_one_failures_links_are_alike():
    random, covered = np.random.default_rng(1), 0
    for _ in range(100):
        groups = [[shared] * 8 for shared in random.lognormal(0, 0.5, 30)]
        low, high = bootstrap(groups)[50]
        covered += low <= 1 <= high
    assert 89 <= covered < 100


def test_the_least_throughput_is_that_of_a_whole_second():
    ends = [tenth / 10 for tenth in range(1, 31)]
    assert throughput(ends, [10] * 15 + [0, 0] + [10] * 13) == (pytest.approx(28 / 3, 1e-4), 8)
    assert throughput([0.1, 0.4], [4, 8]) == (7, 7)


@pytest.mark.parametrize(
    ("keys", "met"),
    [
        ({"outcomes": ("protected",)}, False),
        ({"outcomes": ("protected", "restored")}, True),
        ({"outcomes": ("protected",), "at": 1}, True),
        ({"outcomes": ("protected",), "at": 2}, False),  # nothing was hit
        ({"outcomes": ("unaffected",), "at": 2}, True),
        ({"outcomes": ("unaffected",), "at": 9}, False),  # nothing was measured
        ({"max_outage": 0.02}, True),
        ({"max_outage": 0.019}, False),
        ({"max_outage": 1, "at": 9}, False),
        ({"max_loss": 4}, True),
        ({"max_loss": 3}, False),  # in the repair of a trial
        ({"min_throughput": 7, "at": 0}, True),
        ({"min_throughput": 7.1, "at": 0}, False),
        ({"min_throughput": 1}, False),  # the second load gave no result
    ],
)
def test_expectations(plan, keys, met):
    loads = Load(0, "net", "x", "y"), Load(3, "net", "y", "x")
    given = replace(GIVEN, experiment=Experiment(events=loads, expect=(Expectation(**keys),)))
    ends = {"network": "net", "source": "x", "destination": "y", "protocol": "udp", "streams": 1}
    rates = {"offered": 10, "mean": 9, "least": 7, "samples": (), "duration": 5, "priority": 3}
    results = Results(
        plan=plan,
        started="",
        scenario=given,
        complete=True,
        events=(event(link()), event(link("unaffected", 0), at=2, action="repair")),
        trials=(trial(1, link("restored", 20), repair=(link("unaffected", 9, lost_packets=4),)),),
        loads=(LoadResult(name="net/x to y", at=0, **ends, **rates),),
    )
    assert [each.met for each in results.expectations] == [met]
    assert results.ok == met


def test_a_lost_link_misses_any_bound_on_outages(plan):
    given = replace(GIVEN, experiment=Experiment(expect=(Expectation(max_outage=1e6),)))
    results = Results(plan=plan, started="", scenario=given, events=(event(link("lost", None)),))
    assert not results.expectations[0].met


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
