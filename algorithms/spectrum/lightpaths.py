"""What lightpaths mean for a plan: what they cost, and the rates at which switches police them."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import replace
from math import fsum

from ...topologies import Substrate
from ..plans.model import Embedding, LinkEmbedding, Path, Plan, Promise
from .grid import SLOT


def is_optical(link: LinkEmbedding) -> bool:
    """Return whether a virtual link is made of lightpaths."""
    return any(path.is_lightpath for path in link.paths)


def uses_lightpaths(promise: Promise) -> bool:
    """Return whether every virtual link of a network with this promise must be optical."""
    return promise.optics is not None


def slot_cost(substrate: Substrate, embedding: Embedding) -> float:
    """Return the slots that an embedding holds on all links, each weighted by its link's cost."""
    return fsum(
        substrate.link(name).cost * path.spectrum[1] / SLOT
        for link in embedding.links
        for path in link.paths
        if path.spectrum
        for name in path.links
    )


def band_text(path: Path) -> str:
    """Return where a lightpath's band starts and how wide it is, or nothing for another path."""
    return "{:g} + {:g} GHz".format(*path.spectrum) if path.spectrum else ""


def rate_scale(promise: Promise, default: float = 1.0) -> float:
    """Return the factor by which a network's lightpaths are slowed, or ``default`` if it has none.

    A lightpath carries hundreds of Gbit/s, which no software switch can forward. Switches
    therefore police it at its rate times this factor.
    """
    return promise.optics.scale if promise.optics else default


def with_scaled_rates(plan: Plan, factor: float, only: Container[str] | None = None) -> Plan:
    """Return ``plan`` with the :func:`rate_scale` of each optical network times ``factor``.

    With ``only``, the networks that it does not name stay as they are.
    """

    def scaled(promise: Promise) -> Promise:
        assert promise.optics is not None
        return replace(promise, optics=promise.optics._replace(scale=promise.optics.scale * factor))

    networks = (
        replace(each, promise=scaled(each.promise))
        if uses_lightpaths(each.promise) and (only is None or each.name in only)
        else each
        for each in plan.networks
    )
    return replace(plan, networks=tuple(networks))


def policed_rates(link: LinkEmbedding, promise: Promise) -> dict[tuple[str, ...], float]:
    """Return the kbit/s that the lightpaths of ``link`` may carry together over each route.

    A route is given as the names of its substrate links.
    """
    rates: defaultdict[tuple[str, ...], float] = defaultdict(float)
    for path in link.paths if uses_lightpaths(promise) else ():
        if path.is_lightpath and path.role == "primary":
            rates[path.links] += path.bandwidth * rate_scale(promise) * 1e3
    return dict(rates)
