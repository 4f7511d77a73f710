"""Outages and outcomes of probes whose fate is known; the CPU budget; throughput."""

from dataclasses import replace

import numpy as np
import pytest
from support.builders import RING, crash, request, scenario

from survnet.algorithms import embed
from survnet.controller.runtime.journal import Update
from survnet.emulation.measurement.classify import ProbeData, classify
from survnet.emulation.measurement.cpu_budget import budget_for
from survnet.emulation.measurement.iperf import throughput
from survnet.emulation.measurement.outage import Window, compute_outage, quiet_gaps
from survnet.emulation.timing import TimeScale
from survnet.topologies import (
    Campaign,
    Experiment,
    Load,
    load_scenario,
)

MS = 1_000_000
START = 1_700_000_000_000 * MS
KEY = ("net", 0)


def window(lost=(), sent=range(100), delays=None, was_down=False):
    """Probes sent at these milliseconds. Each takes one, unless it is lost or delayed."""
    arrived = [0 if at in lost else START + (at + (delays or {}).get(at, 1)) * MS for at in sent]
    return Window(START + np.array(sent) * MS, np.array(arrived), was_down)


def outage(probes, event=10.5, crossed=True):
    result = compute_outage(probes, START + round(event * MS), MS, crossed=crossed)
    return None if result.length is None else result.length / MS, result.lost, result.stall / MS


def test_an_outage_runs_from_arrival_to_arrival():
    assert outage(window(range(11, 18))) == (8, 7, 0)
    assert outage(window(range(11, 18), delays={18: 3})) == (10, 7, 0)
    assert outage(window([11, 12, 14, 15, 16])) == (7, 5, 0)


def test_overtaking_does_not_shorten_it():
    assert outage(window(range(11, 18), delays={10: 3})) == (8, 7, 0)


def test_a_stalled_sender_is_no_outage():
    stalled = [*range(11), *range(60, 100)]
    assert outage(window(sent=stalled), crossed=False) == (0, 0, 0)
    assert outage(window([60, 61], stalled)) == (3, 2, 49)
    assert set(quiet_gaps(window(sent=stalled), MS)) == {MS}


def test_a_stall_between_lost_probes_is_part_of_the_outage():
    assert outage(window([11, 40], [*range(12), *range(40, 100)])) == (31, 2, 0)


def test_probes_that_are_held_up_count_though_none_is_lost():
    held = window(delays={at: 19 - at for at in range(12, 19)})
    assert outage(held) == (7, 0, 0)
    assert outage(held, crossed=False) == (0, 0, 0)


def test_a_direction_that_stays_down_has_no_length():
    assert outage(window(range(11, 100))) == (None, 89, 0)


def test_a_return_is_timed_from_the_event():
    assert outage(window(range(30), was_down=True), crossed=False) == (20.5, 19, 0)
    assert outage(window(sent=range(11, 30), was_down=True), crossed=False) == (1.5, 0, 0)


@pytest.mark.parametrize("length", [0.3, 4.0, 7.6])
def test_an_unbiased_outage_is_right_on_average_over_the_probes_phase(length):
    def measured(start):
        probes = window([at for at in range(100) if start <= at < start + length])
        event = START + round(start * MS)
        return compute_outage(probes, event, MS, crossed=True, unbiased=True).length / MS

    assert np.mean([measured(10.005 + n / 100) for n in range(100)]) == pytest.approx(length)


def test_latency_and_reordering():
    probes = window(delays=dict.fromkeys(range(50), 4))
    assert (probes.latency(START + 40 * MS), probes.latency()) == (4 * MS, MS)
    assert probes.reordered == 2  # sent at 48 and 49, and overtaken by the one sent at 50


def update(began, computed, steered, confirmed, protected=()):
    times = (START / 1e9 + at / 1e3 for at in (began, computed, steered, confirmed))
    return Update((KEY,), protected, *times)


def classified(forth, back=(), crossed=True, updates=(), lossy=False):
    windows = window(forth), window(back)
    seen = ProbeData(windows, (crossed, crossed), lossy, START + 10 * MS, MS, updates)
    return classify(KEY, ("x", "y"), "degraded", seen)  # a prediction that no outcome here can echo


def test_it_is_a_switchover_if_packets_beat_the_controller():
    result = classified(range(11, 14), range(11, 16), updates=[update(60, 61, 63, 65, (KEY,))])
    assert (result.outcome, result.outage_ms, result.lost_packets) == ("protected", 6, 5)
    assert result.reprotection_ms == pytest.approx(55, abs=0.01)
    assert result.detection_ms is None


def test_a_restoration_is_split_into_phases():
    result = classified(range(11, 30), range(11, 30), updates=[update(14, 16, 25, 29)])
    assert (result.outcome, result.outage_ms, result.reprotection_ms) == ("restored", 20, None)
    phases = result.detection_ms, result.computing_ms, result.installing_ms
    assert phases == pytest.approx((4, 2, 13), abs=0.01)


@pytest.mark.parametrize(("steered", "outcome"), [(11.5, "restored"), (13, "protected")])
def test_a_restoration_between_two_probes_is_no_switchover(steered, outcome):
    restoration = replace(update(10.1, 10.2, steered, 14), restoration=True)
    assert classified((), updates=[restoration]).outcome == outcome


def test_one_dead_direction_loses_the_link():
    result = classified((), range(11, 100))
    assert (result.outcome, result.outage_ms) == ("lost", None)


def test_loss_during_a_move_is_attributed_to_the_controller():
    moved = [update(60, 61, 63, 65)]
    assert classified((), crossed=False, updates=moved).outcome == "unaffected"
    assert classified([64], crossed=False, updates=moved).outcome == "restored"
    congested = classified([64], crossed=False, updates=moved, lossy=True)
    assert (congested.outcome, congested.lost_packets) == ("unaffected", 1)


def later(probes, at, updates=(), crossed=True, **keys):
    second = [(START + at * MS, (crossed, crossed))]
    seen = ProbeData(
        (probes, window()),
        (True, True),
        False,
        START + 10 * MS,
        MS,
        updates,
        later=second,
        scale=TimeScale(START),
        **keys,
    )
    return classify(KEY, ("x", "y"), "degraded", seen)


def test_each_failure_of_an_event_has_its_own_restoring_update():
    twice = window([11, 12, *range(61, 70)])
    assert later(twice, 60).outages == ((0.011, 3), (0.061, 10))
    assert later(twice, 60, [update(30, 31, 33, 35)]).outcome == "protected"
    second = later(twice, 60, [update(30, 31, 33, 35), update(62, 63, 68, 69)])
    assert (second.outcome, second.detection_ms) == ("restored", pytest.approx(2, abs=0.01))


def test_a_later_failure_that_misses_adds_nothing():
    assert later(window([11, 12]), 60, crossed=False).outage_ms == 3


def test_what_came_back_only_with_the_link_was_not_protected():
    span = START + 10 * MS, START + 30 * MS
    assert later(window(range(11, 30)), 60, down_period=span).was_lost
    assert later(window(range(11, 20)), 60, down_period=span).outcome == "protected"


def test_under_congestion_only_the_gap_at_the_failure_counts():
    result = later(window([11, 12, 30, 45, 80]), 60, crossed=False, congested=True)
    assert (result.outage_ms, result.lost_packets) == (3, 5)


GIVEN = scenario(RING, request(x="a", y="c"))


@pytest.fixture(scope="module")
def plan():
    return embed(GIVEN)


def test_a_campaign_probes_what_it_hits_more_often():
    given = load_scenario("example:germany50")
    given = replace(given, experiment=replace(given.experiment, timing=None, shaping=None))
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


def test_the_least_throughput_is_that_of_a_whole_second():
    ends = [tenth / 10 for tenth in range(1, 31)]
    assert throughput(ends, [10] * 15 + [0, 0] + [10] * 13) == (pytest.approx(28 / 3, 1e-4), 8)
    assert throughput([0.1, 0.4], [4, 8]) == (7, 7)
