"""The independent check of lightpaths. It shares no code with the solvers or the ledger."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from math import fsum

from ...topologies import InputError, Substrate, VirtualLink
from ..plans.model import GRAIN, LinkEmbedding, Path, Promise
from .grid import SLOT


def check_band(path: Path) -> None:
    """Raise ``InputError`` if a path has a band, but is no primary or does not use whole slots."""
    if path.spectrum is not None:
        start, width = path.spectrum
        if path.role != "primary" or start < 0 or width <= 0 or start % SLOT or width % SLOT:
            raise InputError(f"only a primary holds spectrum, in whole slots of {SLOT:g} GHz")


def check_all_or_none(primaries: Iterable[Path]) -> None:
    """Raise ``InputError`` if only some of a virtual link's primaries are lightpaths."""
    if len({path.is_lightpath for path in primaries}) > 1:
        raise InputError("either all its primaries are lightpaths, or none is")


def promise_to(demand: VirtualLink, promise: Promise) -> Promise:
    """Return what a network's ``promise`` is to one virtual link, which may have its own bsr."""
    if demand.bsr is None:
        return promise
    return replace(promise, links=int(demand.bsr > 0), bandwidth=demand.bsr / 100)


def lightpath_violations(
    substrate: Substrate, demand: VirtualLink, link: LinkEmbedding, promise: Promise
) -> Iterator[str]:
    """Describe each constraint that a virtual link's lightpaths violate.

    It is also a violation if the promise asks for lightpaths, and a primary is not one.
    """
    if promise.optics is None and not any(path.is_lightpath for path in link.paths):
        return
    primaries = [path for path in link.paths if path.role == "primary"]
    for name in sorted({name for path in primaries for name in path.links if path.is_lightpath}):
        left = fsum(path.bandwidth for path in primaries if name not in path.links)
        if promise.links and left < promise.bandwidth * demand.bandwidth - GRAIN:
            yield f"keeps {left:g} Mbit/s when {name} fails, below {promise.bandwidth:.0%} of it"
    if (optics := promise.optics) is None:
        return
    if len(primaries) > optics.max_splits:
        yield f"has {len(primaries)} lightpaths, above its max_splits of {optics.max_splits}"
    if not promise.same_path_splits and len({path.links for path in primaries}) < len(primaries):
        yield "has several lightpaths on one path, though same_path_splits is false"
    for path in primaries:
        if path.spectrum is None:
            yield "has a primary path that is no lightpath"
            return
        (start, width), km = path.spectrum, fsum(substrate.link(k).km for k in path.links)
        if start % optics.slot or width % optics.slot:
            yield f"has a lightpath off the grid of {optics.slot:g} GHz"
        if not any(
            rate >= path.bandwidth - GRAIN and needed <= width and reach >= km - GRAIN
            for rate, needed, reach in optics.modes
        ):
            yield f"sends {path.bandwidth:g} Mbit/s over {km:g} km in {width:g} GHz; no mode does"


class SpectrumUsage:
    """A tally of the bands that lightpaths hold on each link."""

    def __init__(self, substrate: Substrate) -> None:
        self._substrate = substrate
        self._bands: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)

    def add(self, path: Path) -> None:
        """Count the band of ``path``, if it has one."""
        if path.spectrum is not None:
            start, width = path.spectrum
            for name in path.links:
                self._bands[name].append((start, start + width))

    def overloads(self) -> Iterator[str]:
        """Describe each link whose bands overlap, or do not fit into its spectrum."""
        for name, bands in self._bands.items():
            end = self._substrate.link(name).spectrum
            pairs = pairwise([*sorted(bands), (end, end)])
            if any(stop > start for (_, stop), (start, _) in pairs):
                yield f"link {name} has lightpaths that overlap, or pass its {end:g} GHz"
