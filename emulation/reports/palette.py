"""The report's colours. They are Okabe and Ito's, which colour-blind readers can tell apart."""

from typing import NamedTuple

BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PINK, LIGHT_BLUE = "#cc79a7", "#b5dcf4"
BLACK, DARK_GREY, GREY, LIGHT_GREY = "#1f2328", "#59636e", "#9aa1a9", "#e4e7eb"
OUTCOMES = {
    "protected": BLUE,
    "degraded": PINK,
    "restored": ORANGE,
    "lost": RED,
    "unaffected": GREY,
}
_SERIES = (BLUE, ORANGE, GREEN, RED, PINK, "#56b4e9", BLACK, "#8c6d31")
_MARKERS = "osD^vP<X>"
_DASHES = ("-", "--", ":", "-.")


class SeriesStyle(NamedTuple):
    """How one data series is drawn, in Matplotlib's notation."""

    colour: str
    marker: str
    line: str


def series_style(index: int) -> SeriesStyle:
    """Return the style of the series with this index. When the colours repeat, the line changes."""
    cycle, position = divmod(index, len(_SERIES))
    marker, line = _MARKERS[index % len(_MARKERS)], _DASHES[cycle % len(_DASHES)]
    return SeriesStyle(_SERIES[position], marker, line)
