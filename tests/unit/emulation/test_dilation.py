"""The choice of a dilation, and the conversion of real times into network time."""

import pytest

from survnet.emulation.measurement.dilation import (
    REACTION_SECONDS,
    higher_dilation,
    least_dilation,
)
from survnet.emulation.timing import Clock, TimeScale
from survnet.topologies import Timing

TENTH = Timing(resolution=REACTION_SECONDS / 10)


def test_the_least_dilation_allows_for_the_switches_the_machine_and_the_probes():
    assert least_dilation(TENTH, 0.001, None) == 10
    assert least_dilation(Timing(resolution=0.001), 0.058, None) == 30
    assert least_dilation(TENTH, 0.004, 0.0001) == 40
    assert least_dilation(Timing(resolution=0.1), 0.001, None) == 1
    assert least_dilation(Timing(resolution=0.00001), 0.1, None) == 500


def test_a_noisy_machine_gets_a_higher_dilation_until_the_limit():
    timing = Timing(resolution=0.001)
    assert higher_dilation(timing, 20, 0.04) is None
    assert higher_dilation(timing, 20, 0.1) == 60
    assert higher_dilation(timing, 500, 10) is None


def test_real_times_shrink_and_skipped_times_count():
    second = 10**9
    scale = TimeScale(origin=100 * second, dilation=20, skips=((120 * second, 60),))
    assert [scale.run_time(at * second) for at in (110, 140)] == [0.5, 62]
    assert scale.ms(second) == scale.ms_between(110 * second, 111 * second) == 50
    assert scale.ms_between(119 * second, 121 * second) == 60_100


def test_only_a_dilated_clock_skips_and_only_up_to_its_limit():
    assert Clock().skippable() == 0
    clock = Clock(500)
    clock.start()
    clock.skip_limit = 100
    clock.skip(60)
    assert (clock.run_time(), clock.skippable()) == pytest.approx((60, 40), abs=0.1)
