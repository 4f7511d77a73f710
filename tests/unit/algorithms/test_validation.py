"""The independent check, on plans that are written by hand."""

import pytest
from support.handwritten_plans import network, read_plan

from survnet.algorithms import (
    check_plan,
)
from survnet.topologies import InputError


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (network("abcd"), "does not survive the failure of link a--b"),
        (network("abcd", "abcd"), "does not survive"),
        (network("abcd", "aefd", bandwidth=5), "needs 10 Mbit/s"),
        (network("abcd", "aefd", bandwidth=500), "asked for 500 of 100"),
        (network("ab", "aefdcb", hosts="ab"), "not among its locations"),
    ],
)
def test_the_check_finds_a_broken_constraint(tmp_path, written, message):
    assert message in " ".join(map(str, check_plan(read_plan(tmp_path, written))))


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (network("abd"), "no link joins 'b' and 'd'"),
        (network("abc"), "runs from a to c"),
        (network("ababcd"), "visits a node twice"),
        (network("abcd", bandwidth=1e-9), "give 1 bit/s or more"),
        (network("abcd", spectrum=[0, 1e9]), "the limit is 100 THz"),
        (network("abcd", role="backup"), "must have a primary"),
        (network("abcd", name="other"), "no network 'other'"),
        (network("abcd") | {"links": []}, "link x--y is missing"),
        (network("abcd") | {"nodes": {}}, "has no host"),
    ],
)
def test_a_malformed_plan_is_bad_input(tmp_path, written, message):
    with pytest.raises(InputError, match=message):
        read_plan(tmp_path, written)
