"""The ledger and the check agree on which backups may share bandwidth."""

import pytest
from support.builders import LADDER, request, scenario, substrate
from support.handwritten_plans import network, read_plan

from survnet.algorithms import (
    CapacityError,
    Ledger,
    check_plan,
)


def test_backups_share_only_where_no_failure_needs_both(tmp_path):
    ground = substrate(LADDER, bandwidth=100, gh={"bandwidth": 10})
    given = scenario(ground, request(name="p"), request(name="q"))
    first = network("abcd", "aghid", name="p", shared=True)
    apart = read_plan(tmp_path, first, network("aefd", "aghid", name="q", shared=True), given=given)
    together = read_plan(
        tmp_path, first, network("abcd", "aghid", name="q", shared=True), given=given
    )
    assert not check_plan(apart)
    assert "link g--h is asked for 20 of 10" in str(check_plan(together)[0])
    ledger = Ledger(ground)
    for each, embedding in apart.embedded():
        ledger.reserve(each.request, embedding)
    assert ledger.free_bandwidth("g--h") == 0
    ledger.release(given.network("q"))
    with pytest.raises(CapacityError, match="link g--h"):
        ledger.reserve(given.network("q"), together.network("q").embedding)
    assert ledger.free_bandwidth("a--b") == 90
