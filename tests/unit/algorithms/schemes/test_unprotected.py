"""The scheme ``unprotected``, with the published node mappings."""

from support.builders import request, routes, scenario, substrate

from survnet.algorithms import (
    embed,
)


def test_greedy_follows_resources_and_dvine_the_links():
    ground = substrate("ab bc cd de", ab={"bandwidth": 10}, de={"bandwidth": 900})
    given = scenario(ground, request("xy", scheme="unprotected", x="a", y="be"))
    assert routes(embed(given, solver="greedy")) == ["abcde"]
    assert routes(embed(given, solver="dvine")) == ["ab"]
