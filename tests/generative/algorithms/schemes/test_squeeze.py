"""``squeeze`` on tiny cases, against brute force."""

from dataclasses import replace
from itertools import combinations_with_replacement, product

from hypothesis import given, settings
from hypothesis import strategies as st
from support.brute_force import assert_solvers_agree, paths
from support.builders import request
from support.strategies import substrates

MODES = (100, 1, 900), (200, 2, 900), (300, 2, 150)  # Gbit/s, slots, km


@given(
    substrates(most=3), st.sampled_from([1, 50, 100]), st.sampled_from([2, 3, 5]), st.integers(1, 3)
)
@settings(max_examples=60)
def test_squeeze(plain, bsr, slots, hundreds):
    ground = replace(
        plain, links=tuple(replace(k, length=100, spectrum=12.5 * slots) for k in plain.links)
    )
    demands = {"xy": 100 * hundreds, "yz": 100}

    def options(ends):
        lightpaths = [
            (p, rate, width)
            for p in paths(ground, ends)
            for rate, width, km in MODES
            if km >= 100 * len(p)
        ]
        for own in (own for n in (1, 2, 3) for own in combinations_with_replacement(lightpaths, n)):
            kept = min(sum(r for p, r, _ in own if name not in p) for name in ground.link_index)
            if sum(r for _, r, _ in own) >= demands[ends] and 100 * kept >= bsr * demands[ends]:
                yield sum(w * ground.link(k).cost for p, _, w in own for k in p), own

    def fits(lightpaths, taken=frozenset()):
        if not lightpaths:
            return True
        (path, _, width), *rest = lightpaths
        bands = (
            set(product(path, range(start, start + width))) for start in range(slots - width + 1)
        )
        return any(taken.isdisjoint(band) and fits(rest, taken | band) for band in bands)

    alone = ([(c, own) for c, own in options(ends) if fits(own)] for ends in demands)
    pairs = sorted(product(*alone), key=lambda pair: pair[0][0] + pair[1][0])
    best = next((a + b for (a, one), (b, other) in pairs if fits(one + other)), None)
    table = [{"rate": rate, "width": 12.5 * width, "reach": km} for rate, width, km in MODES]
    wanted = request(
        "xy yz", scheme="squeeze", bsr=bsr, max_splits=3, reach_table=table, x="a", y="b", z="c"
    )
    sized = (replace(link, bandwidth=1e3 * demands["".join(link.ends)]) for link in wanted.links)
    assert_solvers_agree(ground, replace(wanted, links=tuple(sized)), best, ["paper"])
