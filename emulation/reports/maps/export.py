"""Draw one state of the map as a figure for export. ``page.js`` draws the same in the page."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path

from ..charts.chart import Chart, add_legend, legend_handle
from ..palette import BLACK, DARK_GREY, GREY, RED
from ..text import shortened
from .labels import FONT_SIZE
from .layout import MapLayout
from .states import LINE_STYLES, DrawnLink, MapState

_TITLE_HEIGHT, _LEGEND_HEIGHT = 22, 26  # points


def map_chart(layout: MapLayout, state: MapState, network: str | None) -> Chart:
    """Return the map of one state, showing one ``network``, or all of them if that is None."""
    virtual_links = [drawn for drawn in state.virtual_links if network in (None, drawn.network)]
    size = layout.width / 72, (layout.height + _TITLE_HEIGHT + _LEGEND_HEIGHT) / 72
    return Chart(
        f"map-{state.name}", state.title, "", size, partial(_draw, layout, state, virtual_links)
    )


def _draw(
    layout: MapLayout, state: MapState, virtual_links: list[DrawnLink], figure: Figure
) -> None:
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(0, layout.width), ylim=(layout.height + _LEGEND_HEIGHT, -_TITLE_HEIGHT))
    axes.set_axis_off()
    axes.text(6, -8, shortened(state.title, 90), size=FONT_SIZE + 1, weight="bold")
    entries: dict[str, Artist] = {}
    _draw_links(axes, layout, layout.links, GREY, 0.8)
    for role, line in LINE_STYLES.items():
        if names := sorted(
            {name for drawn in virtual_links for name in drawn.links_by_role.get(role, ())}
        ):
            _draw_links(axes, layout, names, line.colour, line.width, line.dashes)
            entries[line.label] = legend_handle(
                line.colour,
                line="--" if line.dashes else "-",
                linewidth=line.width,
                solid_capstyle="butt",
            )
    _draw_links(axes, layout, state.down_links, RED, 1.6, (2, 2))
    hosted: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for host, name in (pair for drawn in virtual_links for pair in drawn.hosts):
        if host in layout.nodes:
            hosted[host][name] = None
    _draw_markers(
        axes, layout.nodes.values(), "o", 5, markerfacecolor="white", color=BLACK, mew=0.8
    )
    _draw_markers(axes, (layout.nodes[host] for host in hosted), "s", 8, color=BLACK, mec="white")
    crosses = [layout.nodes[name] for name in state.failed_nodes]
    for start, bend, end in (layout.links[name] for name in state.failed_links):
        crosses.append([(a + 2 * b + c) / 4 for a, b, c in zip(start, bend, end, strict=True)])
    _draw_markers(axes, crosses, "X", 13, color=RED, mec="white")
    entries |= {"host": legend_handle(BLACK, "s")} if hosted else {}
    entries |= {"failed": legend_handle(RED, "X", markersize=8, mew=0)} if crosses else {}
    halo = {"facecolor": "white", "alpha": 0.7, "pad": 0.4, "linewidth": 0}
    style: dict[str, Any] = {"size": FONT_SIZE, "ha": "center", "va": "center"}
    # The names of virtual nodes would be ambiguous with several networks on the map.
    one_network = len({drawn.network for drawn in virtual_links}) == 1
    for name, label in layout.labels.items():
        x, y = layout.nodes[name]
        if label.min_zoom == 1 or (one_network and name in hosted) or name in state.failed_nodes:
            colour = RED if name in state.failed_nodes else BLACK if name in hosted else DARK_GREY
            axes.text(
                x + label.dx, y + label.dy, label.text, color=colour, bbox=halo, zorder=4, **style
            )
        if one_network and name in hosted:
            tag = {"facecolor": BLACK, "pad": 1.5, "linewidth": 0}
            words = shortened(", ".join(hosted[name]), 24)
            axes.text(x, y + label.tag_dy, words, color="white", bbox=tag, zorder=5, **style)
    add_legend(figure, entries)
    figure.set_layout_engine(None)


def _draw_links(
    axes: Axes,
    layout: MapLayout,
    names: Iterable[str],
    colour: str,
    width: float,
    dashes: tuple[float, ...] = (),
) -> None:
    codes = [Path.MOVETO, Path.CURVE3, Path.CURVE3]
    lines = PathCollection(
        [Path(layout.links[name], codes) for name in names],
        facecolors="none",
        edgecolors=colour,
        linewidths=width,
        linestyles=[(0, tuple(each / width for each in dashes))] if dashes else "-",
        capstyle="butt" if dashes else "round",
    )
    axes.add_collection(lines, autolim=False)


def _draw_markers(
    axes: Axes, points: Iterable[list[float]], marker: str, size: int, **style: Any
) -> None:
    if columns := list(zip(*points, strict=True)):
        axes.plot(*columns, marker, markersize=size, **style)
