"""The interface to optical spectrum, on lightpaths that are written by hand."""

from dataclasses import replace

import pytest
from support.builders import request, substrate

from survnet.algorithms import (
    CapacityError,
    Embedding,
    Ledger,
    LinkEmbedding,
    NetworkPlan,
    Path,
    Placement,
    Plan,
    Promise,
    spectrum,
)
from survnet.algorithms.plans.model import Optics
from survnet.algorithms.spectrum import SpectrumOccupancy, slot_claims
from survnet.algorithms.spectrum.check import (
    SpectrumUsage,
    check_all_or_none,
    check_band,
    lightpath_violations,
)
from survnet.topologies import InputError

FOUR_SLOTS = {"spectrum": 50, "length": 100}
LADDER_SUBSTRATE = substrate("ab bc ac", ab=FOUR_SLOTS, bc=FOUR_SLOTS | {"cost": 3}, ac=FOUR_SLOTS)
OPTICS = Optics(modes=((100, 12.5, 150), (100, 25, 500)), slot=12.5, max_splits=2, scale=0.5)
OPTICAL = Promise(optics=OPTICS)
PLAIN = Path.along(LADDER_SUBSTRATE, "ac", 100)


def lightpath(nodes, start, width, rate=100):
    return replace(Path.along(LADDER_SUBSTRATE, nodes, rate), spectrum=(start, width))


def link(*paths):
    return LinkEmbedding(("x", "y"), paths)


def embedding(*paths):
    return Embedding({"x": Placement("a"), "y": Placement("c")}, (link(*paths),))


def test_a_lightpath_claims_the_same_slots_on_each_link():
    assert slot_claims(LADDER_SUBSTRATE, lightpath("abc", 12.5, 25)) == [(0, 0b0110), (1, 0b0110)]
    assert slot_claims(LADDER_SUBSTRATE, PLAIN) == []


def test_occupancy_counts_the_slots_that_are_reserved_and_released():
    occupancy, claims = (
        SpectrumOccupancy(LADDER_SUBSTRATE),
        slot_claims(LADDER_SUBSTRATE, lightpath("abc", 12.5, 25)),
    )
    assert occupancy.toggle(claims) == set()
    assert [occupancy.free_mask(index) for index in range(3)] == [0b1001, 0b1001, 0b1111]
    assert [occupancy.free_ghz(index) for index in range(3)] == [25, 25, 50]
    assert (occupancy.used_slots(), occupancy.total_slots()) == (4, 12)
    copy = occupancy.copy(LADDER_SUBSTRATE)
    occupancy.toggle(claims)
    assert (occupancy.used_slots(), copy.used_slots()) == (0, 4)


@pytest.mark.parametrize(
    ("band", "conflicts"), [((25, 25), {0}), ((12.5, 25), {0}), ((37.5, 25), {0, 1})]
)
def test_a_conflict_is_reported_and_can_be_rolled_back(band, conflicts):
    occupancy = SpectrumOccupancy(LADDER_SUBSTRATE)
    occupancy.toggle(slot_claims(LADDER_SUBSTRATE, lightpath("ab", 12.5, 25)))
    claims = slot_claims(LADDER_SUBSTRATE, lightpath("abc", *band))
    assert occupancy.toggle(claims) == conflicts
    occupancy.toggle(claims)
    assert (occupancy.free_mask(0), occupancy.used_slots()) == (0b1001, 2)


def test_the_ledger_reserves_spectrum_and_no_bandwidth_for_a_lightpath():
    ledger, first, second = Ledger(LADDER_SUBSTRATE), request(name="p"), request(name="q")
    ledger.reserve(first, embedding(lightpath("abc", 0, 25)))
    assert ledger.free_bandwidth("a--b") == 100
    with pytest.raises(CapacityError, match="the spectrum of link a--b, the spectrum of link b--c"):
        ledger.reserve(second, embedding(lightpath("ac", 0, 25), lightpath("abc", 12.5, 25)))
    assert ledger.spectrum.used_slots() == 4
    ledger.release(first)
    assert ledger.is_empty()


def test_slots_cost_what_their_links_cost():
    paths = lightpath("abc", 0, 25), lightpath("ac", 0, 12.5)
    assert spectrum.slot_cost(LADDER_SUBSTRATE, embedding(*paths)) == 2 * (1 + 3) + 1
    assert spectrum.slot_cost(LADDER_SUBSTRATE, embedding(PLAIN)) == 0


def test_lightpaths_are_told_from_other_paths():
    lit = lightpath("ac", 12.5, 25)
    assert [spectrum.is_optical(link(path)) for path in (lit, PLAIN)] == [True, False]
    assert [spectrum.band_text(path) for path in (lit, PLAIN)] == ["12.5 + 25 GHz", ""]
    assert [spectrum.uses_lightpaths(promise) for promise in (OPTICAL, Promise())] == [True, False]


def test_lightpaths_on_one_route_are_policed_together_at_their_scaled_rate():
    paths = lightpath("ac", 0, 12.5, 30), lightpath("abc", 0, 25, 8), lightpath("ac", 25, 12.5, 10)
    rates = spectrum.policed_rates(link(*paths), OPTICAL)
    assert rates == {("a--c",): 20_000, ("a--b", "b--c"): 4_000}
    assert spectrum.policed_rates(link(*paths), Promise()) == {}
    idle = replace(paths[1], role="idle")
    assert spectrum.policed_rates(link(paths[0], idle), OPTICAL) == {("a--c",): 15_000}


def test_scaling_changes_only_the_optical_networks():
    optical, plain = (
        NetworkPlan(request=request(name=name), promise=promise, solver="fast")
        for name, promise in (("optical", OPTICAL), ("plain", Promise()))
    )
    scaled = spectrum.with_scaled_rates(Plan(LADDER_SUBSTRATE, (optical, plain)), 0.25)
    assert spectrum.rate_scale(scaled.network("optical").promise, default=7) == 0.125
    assert scaled.network("plain") is plain
    assert spectrum.rate_scale(plain.promise, default=7) == 7


@pytest.mark.parametrize(
    "path",
    [
        lightpath("ac", -12.5, 25),
        lightpath("ac", 0, 0),
        lightpath("ac", 5, 25),
        lightpath("ac", 0, 20),
        replace(lightpath("ac", 0, 25), role="backup"),
    ],
)
def test_a_band_is_whole_slots_of_a_primary(path):
    with pytest.raises(InputError, match=r"only a primary holds spectrum, in whole slots of 12\.5"):
        check_band(path)


def test_a_link_cannot_mix_lightpaths_with_other_primaries():
    with pytest.raises(InputError, match="either all its primaries are lightpaths, or none"):
        check_all_or_none([lightpath("abc", 0, 25), PLAIN])


@pytest.mark.parametrize(
    ("paths", "promise", "expected"),
    [
        ([PLAIN], Promise(), []),
        ([lightpath("ac", 0, 12.5), lightpath("abc", 0, 25)], replace(OPTICAL, links=1), []),
        ([PLAIN], OPTICAL, ["has a primary path that is no lightpath"]),
        (
            [lightpath("abc", 0, 12.5)],
            OPTICAL,
            ["sends 100 Mbit/s over 200 km in 12.5 GHz; no mode does"],
        ),
        (
            [lightpath("ac", 0, 25, 101)],
            OPTICAL,
            ["sends 101 Mbit/s over 100 km in 25 GHz; no mode does"],
        ),
        (
            [lightpath("ac", start, 12.5) for start in (0, 12.5, 25)],
            OPTICAL,
            ["has 3 lightpaths, above its max_splits of 2"],
        ),
        (
            [lightpath("ac", 12.5, 25)],
            Promise(optics=OPTICS._replace(slot=25)),
            ["has a lightpath off the grid of 25 GHz"],
        ),
        (
            [lightpath("ac", 0, 12.5, 60), lightpath("abc", 0, 25, 40)],
            replace(OPTICAL, links=1, bandwidth=0.5),
            ["keeps 40 Mbit/s when a--c fails, below 50% of it"],
        ),
    ],
)
def test_the_check_names_each_violation(paths, promise, expected):
    (demand,) = request(bandwidth=100).links
    assert list(lightpath_violations(LADDER_SUBSTRATE, demand, link(*paths), promise)) == expected


@pytest.mark.parametrize(
    ("band", "fits"), [((25, 25), True), ((12.5, 25), False), ((0, 25), False), ((37.5, 25), False)]
)
def test_the_check_finds_bands_that_overlap_or_pass_the_end(band, fits):
    usage = SpectrumUsage(LADDER_SUBSTRATE)
    for path in lightpath("ac", 0, 25), PLAIN, lightpath("ac", *band):
        usage.add(path)
    overload = "link a--c has lightpaths that overlap, or pass its 50 GHz"
    assert list(usage.overloads()) == ([] if fits else [overload])
