"""Backup paths that go ``via`` other virtual nodes, over paths that the network has anyway."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from .model import LinkEmbedding, Path

OverlayLink = tuple[int, int]
"""A primary or parallel path: its virtual link's index, and its index among that link's paths."""


def reroutes_over_overlay(link: LinkEmbedding) -> bool:
    """Return whether a virtual link has a backup made of overlay links, and has no lightpath."""
    paths = link.paths
    return any(path.via for path in paths) and not any(path.is_lightpath for path in paths)


class OverlayLinks:
    """The overlay links of one network, which are its primary and parallel paths."""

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

    def route_of(self, backup: Path) -> list[OverlayLink] | None:
        """Return the overlay links that a backup follows, in order, or None if it leaves them."""
        route, done = [], 0
        for ends in pairwise(backup.via):
            for overlay_link, links in self._between[ends]:
                if backup.links[done : done + len(links)] == links:
                    route.append(overlay_link)
                    done += len(links)
                    break
            else:
                return None
        return route if done == len(backup.links) else None
