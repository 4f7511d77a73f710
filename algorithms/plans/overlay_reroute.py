"""Backups that go ``via`` other virtual nodes, and ride on paths that the network has anyway."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from .model import LinkEmbedding, Path

OverlayLink = tuple[int, int]
"""A path to ride on: its virtual link's position, and its own among that link's paths."""


def reroutes_over_overlay(link: LinkEmbedding) -> bool:
    """Return whether the link has a backup that reserves nothing and is no lightpath's."""
    paths = link.paths
    return any(path.via for path in paths) and not any(path.is_lightpath for path in paths)


class OverlayLinks:
    """The primaries and parallels of one network."""

    def __init__(self, links: Sequence[LinkEmbedding]) -> None:
        self.paths: dict[OverlayLink, Path] = {}
        self._between: defaultdict[tuple[str, str], list[tuple[OverlayLink, tuple[str, ...]]]]
        self._between = defaultdict(list)
        for index, link in enumerate(links):
            for rank, path in enumerate(link.paths):
                if path.role in ("primary", "parallel", "idle"):
                    self.paths[index, rank] = path
                    self._between[link.ends].append(((index, rank), path.links))
                    self._between[link.ends[::-1]].append(((index, rank), path.links[::-1]))

    def under(self, rider: Path) -> list[OverlayLink] | None:
        """Return the lanes that a backup rides on, in order, or None if it leaves them."""
        lanes, done = [], 0
        for ends in pairwise(rider.via):
            for lane, links in self._between[ends]:
                if rider.links[done : done + len(links)] == links:
                    lanes.append(lane)
                    done += len(links)
                    break
            else:
                return None
        return lanes if done == len(rider.links) else None
