"""Fit names onto a map."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]
FONT_SIZE = 9.0
_LONGEST_NAME = 24
_ZOOMS = (1, 2, 4, 8)
_SIDES = np.array([(1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)])
_GAPS = np.where(_SIDES.all(axis=1), 4, 7)[:, None]
_TAG_PLACES, _TAG_HALF = np.array([(0, 13), (0, -13)]), np.array([12, 6])


class Label(NamedTuple):
    """A node's name: its middle's offset from the node, and the least zoom at which it fits.

    The names of the virtual nodes that it hosts go ``tag`` points below the node.
    """

    text: str
    dx: float
    dy: float
    zoom: int
    tag: int


def place_labels(
    names: Sequence[str], points: Points, curves: Points, sheet: tuple[float, float]
) -> dict[str, Label]:
    """Give each name in turn the side of its node that hides no node or name, and fewest links."""
    t = np.linspace(0, 1, 24)[:, None]
    ink = (np.hstack([(1 - t) ** 2, 2 * t * (1 - t), t**2]) @ curves).reshape(-1, 2)
    texts = [shortened(name, _LONGEST_NAME) for name in names]
    halves = np.array([(_width(text) / 2, FONT_SIZE * 0.6) for text in texts])
    offsets, zooms = np.zeros_like(points), np.zeros(len(names), dtype=int)

    def hidden(middles: Points, half: Points, zoom: int) -> NDArray[np.int64]:
        shown = zooms > 0
        count = _within(middles, points[shown] * zoom + offsets[shown], half + halves[shown])
        count += _within(middles, points * zoom, half + 3)
        count += ((middles < half) | (middles + half > zoom * np.array(sheet))).any(axis=1)
        return count

    for zoom in _ZOOMS:
        for index in np.flatnonzero(zooms == 0).tolist():
            tried = _SIDES * (halves[index] + _GAPS)
            middles = points[index] * zoom + tried
            clashes = hidden(middles, halves[index], zoom)
            best = np.lexsort((_within(middles, ink * zoom, halves[index] + 1), clashes))[0]
            if not clashes[best] or zoom == _ZOOMS[-1]:
                offsets[index], zooms[index] = tried[best], zoom
    labels = {}
    for index, (dx, dy) in enumerate(offsets.round(1).tolist()):
        clashes = hidden(points[index] + _TAG_PLACES, _TAG_HALF, 1)
        tag = _TAG_PLACES[int(dy > 0) if dy else np.argmin(clashes), 1]
        labels[names[index]] = Label(texts[index], dx, dy, int(zooms[index]), int(tag))
    return labels


def _width(text: str) -> float:
    """Estimate a text's points. The viewer's font decides the true ones."""
    return FONT_SIZE * sum(0.58 if c.islower() else 0.68 if c.isascii() else 1 for c in text)


def _within(middles: Points, points: Points, reach: Points) -> NDArray[np.int64]:
    """Count the points in a box round each middle."""
    near = np.abs(middles[:, None] - points) < reach
    counts: NDArray[np.int64] = (near[..., 0] & near[..., 1]).sum(axis=1)
    return counts


def shortened(text: str, most: int) -> str:
    """Return ``text`` on one line of at most so many letters, without its middle if need be."""
    text, half = " ".join(text.split()), (most - 1) // 2
    return text if len(text) <= most else f"{text[:half]}…{text[-half:]}"
