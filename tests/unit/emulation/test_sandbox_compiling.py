"""When the sandbox's first process needs compiled code for its predictions."""

import pytest
from support.builders import RING, request, scenario

from survnet.algorithms import embed
from survnet.emulation.sandbox.outside import may_search_long


@pytest.mark.parametrize(
    ("count", "bandwidth", "cpu", "expected"),
    [(12, 5, 0, True), (12, 1, 1, True), (12, 1, 0, False), (3, 30, 0, False)],
)
def test_only_many_links_that_may_compete_need_it(count, bandwidth, cpu, expected):
    wanted = (request("xy", f"n{i}", "unprotected", bandwidth, cpu) for i in range(count))
    assert may_search_long(embed(scenario(RING, *wanted))) == expected
