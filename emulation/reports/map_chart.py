"""One scene of the map as a figure for export. ``page.js`` draws the same in the page."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path

from .chart import Chart, legend, mark
from .map_data import STROKES, Scene, Trace
from .map_labels import FONT_SIZE, shortened
from .map_layout import Layout
from .palette import GREY, INK, RED, SOFT

_HEAD, _FOOT = 22, 26  # points for the title and the legend


def map_chart(layout: Layout, scene: Scene, network: str | None) -> Chart:
    """Return the map of one ``network``, or of all."""
    traces = [trace for trace in scene.traces if network in (None, trace.network)]
    size = layout.width / 72, (layout.height + _HEAD + _FOOT) / 72
    return Chart(f"map-{scene.name}", scene.title, "", size, partial(_draw, layout, scene, traces))


def _draw(layout: Layout, scene: Scene, traces: list[Trace], figure: Figure) -> None:
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(0, layout.width), ylim=(layout.height + _FOOT, -_HEAD))
    axes.set_axis_off()
    axes.text(6, -8, shortened(scene.title, 90), size=FONT_SIZE + 1, weight="bold")
    entries: dict[str, Artist] = {}
    _stroke(axes, layout, layout.links, GREY, 0.8)
    for role, (label, colour, width, dashes) in STROKES.items():
        if names := sorted({name for trace in traces for name in trace.strokes.get(role, ())}):
            _stroke(axes, layout, names, colour, width, dashes)
            entries[label] = mark(
                colour, line="--" if dashes else "-", linewidth=width, solid_capstyle="butt"
            )
    _stroke(axes, layout, scene.dead, RED, 1.6, (2, 2))
    guests: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for host, name in (pair for trace in traces for pair in trace.hosts):
        if host in layout.nodes:
            guests[host][name] = None
    _dots(axes, layout.nodes.values(), "o", 5, markerfacecolor="white", color=INK, mew=0.8)
    _dots(axes, (layout.nodes[host] for host in guests), "s", 8, color=INK, mec="white")
    crosses = [layout.nodes[name] for name in scene.dead_nodes]
    for start, bend, end in (layout.links[name] for name in scene.cut):
        crosses.append([(a + 2 * b + c) / 4 for a, b, c in zip(start, bend, end, strict=True)])
    _dots(axes, crosses, "X", 13, color=RED, mec="white")
    entries |= {"host": mark(INK, "s")} if guests else {}
    entries |= {"failed": mark(RED, "X", markersize=8, mew=0)} if crosses else {}
    halo = {"facecolor": "white", "alpha": 0.7, "pad": 0.4, "linewidth": 0}
    style: dict[str, Any] = {"size": FONT_SIZE, "ha": "center", "va": "center"}
    named = len({trace.network for trace in traces}) == 1
    for name, (text, dx, dy, zoom, below) in layout.labels.items():
        x, y = layout.nodes[name]
        if zoom == 1 or (named and name in guests) or name in scene.dead_nodes:
            colour = RED if name in scene.dead_nodes else INK if name in guests else SOFT
            axes.text(x + dx, y + dy, text, color=colour, bbox=halo, zorder=4, **style)
        if named and name in guests:
            tag = {"facecolor": INK, "pad": 1.5, "linewidth": 0}
            words = shortened(", ".join(guests[name]), 24)
            axes.text(x, y + below, words, color="white", bbox=tag, zorder=5, **style)
    legend(figure, entries)
    figure.set_layout_engine(None)


def _stroke(
    axes: Axes,
    layout: Layout,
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


def _dots(axes: Axes, points: Iterable[list[float]], marker: str, size: int, **style: Any) -> None:
    if columns := list(zip(*points, strict=True)):
        axes.plot(*columns, marker, markersize=size, **style)
