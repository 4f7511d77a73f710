"""The report's colours: Okabe and Ito's, which readers with colour blindness can tell apart."""

BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PINK, SKY = "#cc79a7", "#b5dcf4"
INK, SOFT, GREY, FAINT = "#1f2328", "#59636e", "#9aa1a9", "#e4e7eb"
OUTCOMES = {
    "protected": BLUE,
    "degraded": PINK,
    "restored": ORANGE,
    "lost": RED,
    "unaffected": GREY,
}
_SERIES = (BLUE, ORANGE, GREEN, RED, PINK, "#56b4e9", INK, "#8c6d31")
_MARKERS = "osD^vP<X>"
_DASHES = ("-", "--", ":", "-.")


def series(index: int) -> tuple[str, str, str]:
    """Return the colour, the marker and the line of one curve among several."""
    turn, place = divmod(index, len(_SERIES))
    return _SERIES[place], _MARKERS[index % len(_MARKERS)], _DASHES[turn % len(_DASHES)]
