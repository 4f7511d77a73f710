"""Statistics and expectations, on results that are made up."""

from dataclasses import replace

import numpy as np
import pytest
from support.builders import RING, request, scenario
from support.event_results import event, link, trial

from survnet.algorithms import embed
from survnet.emulation import LoadResult, Results
from survnet.emulation.results.statistics import bootstrap, distribution
from survnet.topologies import (
    Expectation,
    Experiment,
    Load,
)

GIVEN = scenario(RING, request(x="a", y="c"))


@pytest.fixture(scope="module")
def plan():
    return embed(GIVEN)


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
    rng, covered = np.random.default_rng(1), 0
    for _ in range(100):
        groups = [[shared] * 8 for shared in rng.lognormal(0, 0.5, 30)]
        low, high = bootstrap(groups)[50]
        covered += low <= 1 <= high
    assert 89 <= covered < 100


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
