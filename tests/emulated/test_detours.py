"""Local detours, split links and shared backups, with packets."""

from dataclasses import replace

import pytest
from builders import LADDER, crash, cut, request, substrate
from experiments import PATIENT, outcomes, play

from survnet.topologies import Fail, LinkUnder, Repair, SetController

pytestmark = pytest.mark.emulated
KITE = "ab ac cb ad db"


def hybrid(name, bandwidth, penalty=1):
    wanted = request("xy", name, "hybrid", bandwidth, x="a", y="b")
    return replace(wanted, links=(replace(wanted.links[0], penalty=penalty),))


def test_each_scheme_survives_a_cut_with_and_without_the_controller():
    networks = (
        request("xy", "shared", "path", x="a", y="d", shared=True),
        request("xy", "pool", "hybrid", x="a", y="d"),
        request("xy", "local", "detour", x="a", y="d"),
    )
    results = play(
        Fail(0, cut("bc")),
        Repair(0),
        Fail(0, crash("b")),
        Repair(0),
        SetController(0, "stop"),
        Fail(0, LinkUnder("local", ("x", "y"))),
        ground=substrate(LADDER, share=0.6, ef={"cost": 3}),
        networks=networks,
    )
    quiet, survived = " ".join(["unaffected"] * 3), " ".join(["protected"] * 3)
    assert outcomes(results) == [
        survived,
        quiet,
        "protected restored restored",
        quiet,
        quiet,
        survived,
    ]
    assert all(link.outage_ms > 0 for link in results.events[0].links)


def test_the_controller_installs_the_allotment_of_the_backup_pool():
    results = play(
        Fail(0, cut("ab")),
        Fail(0.1, cut("ad")),
        Repair(0.2),
        ground=substrate(KITE, share=0.8, ad={"cost": 2}),
        networks=(hybrid("dear", 30, 9), hybrid("thin", 20, 4), hybrid("cheap", 25)),
        recovery=None,
    )
    assert outcomes(results)[0] == "protected degraded lost"
    shares = [[link.bandwidth_share for link in event.links] for event in results.events]
    assert shares == [[1, 0.5, 0], [pytest.approx(2 / 3, abs=1e-5), 0, 0], [1, 1, 1]]


def test_every_strand_of_a_split_link_is_measured():
    events = [step for ends in ("ab", "cb", "ad") for step in (Fail(0, cut(ends)), Repair(0))]
    results = play(
        SetController(0, "stop"),
        *events,
        Fail(0, crash("d")),
        ground=substrate(KITE, bandwidth=1000, share=0.1, ad={"cost": 2}),
        networks=(hybrid("wide", 205),),
        recovery=PATIENT,
    )
    assert outcomes(results) == ["unaffected", *["protected", "unaffected"] * 3, "lost"]
    assert not [warning for warning in results.warnings if "no flow" in warning]
