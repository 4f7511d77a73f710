"""How much of its bandwidth a virtual link gets while links are down."""

from collections import Counter
from collections.abc import Mapping, Set
from functools import partial
from itertools import takewhile
from typing import NamedTuple

from ...topologies import VirtualLink
from ..plans.model import LinkEmbedding, LinkId
from ..plans.overlay_reroute import OverlayLink, OverlayLinks, reroutes_over_overlay
from ..plans.protection import primary_of, protection_paths_in_use, subpaths
from ..units import units
from .ledger import Ledger


class _Flow(NamedTuple):
    """A strand that gets through, and the links on which nothing is held for it alone."""

    key: LinkId
    amount: int
    contested: list[str]
    unreserved: bool


def shares(
    links: Mapping[LinkId, tuple[VirtualLink, LinkEmbedding]], dead: Set[str], ledger: Ledger
) -> dict[LinkId, float]:
    """Return the share of its demand, from 0 to 1, that each of ``links`` gets.

    They must include all that cross a ``dead`` link, and the whole of a network whose backups ride.
    Those divide each lane with its own traffic. Shared paths get what is set aside or free, and
    detours that reserve nothing get what those leave. What is short is divided in proportion.
    """
    flows, ridden = [], _on_lanes(links, dead)
    for key, (_, link) in links.items():
        for subpath in subpaths(link) if key not in ridden else ():
            if primary_of(subpath).is_lightpath and not dead.isdisjoint(primary_of(subpath).links):
                continue  # its flows move to the other lightpaths, which carry no more for that
            if (spares := protection_paths_in_use(subpath, dead)) is not None:
                soft = [path for _, path in spares if path.shared or not path.bandwidth]
                contested = [name for path in soft for name in path.links]
                amount = units(primary_of(subpath).bandwidth)
                flows.append(_Flow(key, amount, contested, any(p.pooled for p in soft)))
    account, index = ledger.bandwidth, ledger.substrate.link_index
    room = {
        name: float(account.free[index[name]] + account.set_aside[index[name]])
        for flow in flows
        for name in flow.contested
    }
    got, count = dict.fromkeys(links, 0.0), Counter(flow.key for flow in flows)
    for unreserved in (False, True):
        rivals = [flow for flow in flows if flow.unreserved == unreserved]
        asked: Counter[str] = Counter()
        for flow in rivals:
            for name in flow.contested:
                asked[name] += flow.amount
        ratios = {name: max(room[name], 0) / total for name, total in asked.items()}
        for flow in rivals:
            given = flow.amount * min([1.0, *(ratios[name] for name in flow.contested)])
            got[flow.key] += given
            for name in flow.contested:
                room[name] -= given
    wanted = {key: units(demand.bandwidth) for key, (demand, _) in links.items()}
    # Each strand of a split may have lost a unit to rounding.
    return {
        key: 1.0 if got[key] and got[key] + count[key] > wanted[key] else got[key] / wanted[key]
        for key in links
    } | ridden


def _on_lanes(
    links: Mapping[LinkId, tuple[VirtualLink, LinkEmbedding]], dead: Set[str]
) -> dict[LinkId, float]:
    """Return the shares of all links of the networks whose backups ride."""
    found = {}
    for network in {name for (name, _), (_, link) in links.items() if reroutes_over_overlay(link)}:
        own = [links[key] for key in sorted(key for key in links if key[0] == network)]
        lanes, taken = OverlayLinks([link for _, link in own]), dict[int, list[OverlayLink]]()
        loads: Counter[OverlayLink] = Counter()
        for index, (demand, link) in enumerate(own):
            if len(subpaths(link)) != 1:
                continue
            taken[index], found[network, index] = [], 0.0
            for path in [primary_of(link), *(p for p in link.paths if p.role == "backup")]:
                under = lanes.under(path) if path.via else [(index, link.paths.index(path))]
                whole = partial(_is_whole, lanes, dead)
                # Packets from both ends of a broken backup go up to the break, and back.
                taken[index] += {
                    *takewhile(whole, under or ()),
                    *takewhile(whole, reversed(under or ())),
                }
                if dead.isdisjoint(path.links):
                    found[network, index] = 1.0
                    break
            for lane in taken[index]:
                loads[lane] += units(demand.bandwidth)
        for index, under in taken.items():
            ratios = ((units(lanes.paths[k].bandwidth) + len(own)) / loads[k] for k in under)
            found[network, index] = min([found[network, index], *ratios])
    return {key: round(share, 6) for key, share in found.items()}


def _is_whole(lanes: OverlayLinks, dead: Set[str], lane: OverlayLink) -> bool:
    return lane in lanes.paths and dead.isdisjoint(lanes.paths[lane].links)
