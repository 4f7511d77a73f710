"""A sweep's figures: each metric along one axis of the grid, with error bars."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..sweeps import Estimate
from .chart import WIDTH, Chart, first_of, is_wide, legend, legend_height, logarithmic, mark
from .map_labels import shortened
from .palette import series
from .sweep_folder import StoredSweep, as_number

_LEADING = (
    *("acceptance", "network_failure_rate", "profit_rate", "revenue_to_cost"),
    *("median_switchover_ms", "median_restoration_ms", "cost", "lost"),
)
_MOST_PANELS = 12
_COLUMNS = 3


@dataclass(frozen=True)
class _Roles:
    """The axis that runs along x, the one that has a curve for each label, and those of panels."""

    sweep: StoredSweep
    x: str
    curve: str
    panels: list[str]

    def labels(self, axis: str) -> list[str]:
        return self.sweep.axes.get(axis, [""])


def curves(sweep: StoredSweep, x: str | None) -> list[Chart]:
    """Return a figure for each metric that is not the same throughout, along the axis ``x``."""
    varied = [axis for axis, labels in sweep.axes.items() if len(labels) > 1]
    if x is None or x not in sweep.axes:
        ranks = {a: (_numbers(sweep.axes[a]) is not None, len(sweep.axes[a])) for a in varied}
        x = max(varied, key=ranks.__getitem__, default=next(iter(sweep.axes), ""))
    *panels, curve = [axis for axis in varied if axis != x] or [""]
    metrics = defaultdict(list)
    for estimate in sweep.estimates:
        metrics[estimate.metric].append(estimate)
    return [
        _chart(_Roles(sweep, x, curve, panels), metric, metrics[metric])
        for metric in dict.fromkeys([*(name for name in _LEADING if name in metrics), *metrics])
        if metric in _LEADING or len({each.mean for each in metrics[metric]}) > 1
    ]


def _numbers(labels: Sequence[str]) -> list[float] | None:
    numbers = [number for label in labels if (number := as_number(label)) is not None]
    return numbers if len(set(numbers)) == len(labels) else None


def _chart(roles: _Roles, metric: str, estimates: Sequence[Estimate]) -> Chart:
    panels = defaultdict(list)
    for each in estimates:
        panels[tuple(each.parameters[axis] for axis in roles.panels)].append(each)
    fewest, most = min(each.runs for each in estimates), max(each.runs for each in estimates)
    count = f"{fewest} to {most}" if fewest < most else most
    caption = f"Means of {count} runs, with 95% confidence intervals."
    if most == 1:
        caption = "One run for each point, and so no confidence intervals."
    kept, caption = first_of(list(panels.items()), _MOST_PANELS, "panels", caption)
    shown = dict(kept)
    width = WIDTH / 2 if len(shown) == 1 else WIDTH
    height = 0.3 + 2.2 * -(-len(shown) // _COLUMNS)
    height += 0.2 + legend_height(roles.labels(roles.curve), width) if roles.curve else 0
    return Chart(metric, metric, caption, (width, height), partial(_draw, roles, metric, shown))


def _draw(
    roles: _Roles, metric: str, panels: dict[tuple[str, ...], list[Estimate]], figure: Figure
) -> None:
    rows = -(-len(panels) // _COLUMNS)
    grid = figure.subplots(rows, -(-len(panels) // rows), sharey=True, squeeze=False)
    for axes, (labels, estimates) in zip(grid.flat, panels.items(), strict=False):
        pairs = zip(roles.panels, labels, strict=True)
        axes.set_title(
            "\n".join(shortened(f"{_last(a)}: {label}", 84 // grid.shape[1]) for a, label in pairs)
        )
        _panel(axes, roles, estimates)
    for axes in grid.flat[len(panels) :]:
        axes.remove()
    for axes in grid[:, 0]:
        axes.set_ylabel(shortened(metric.replace("_", " ").replace(" ms", " (ms)"), 34))
    if roles.curve:
        entries: dict[str, Artist] = {
            label: mark(*series(index)) for index, label in enumerate(roles.labels(roles.curve))
        }
        legend(figure, entries, _last(roles.curve))


def _panel(axes: Axes, roles: _Roles, estimates: Sequence[Estimate]) -> None:
    ticks, names = roles.labels(roles.x), roles.labels(roles.curve)
    numbers = _numbers(ticks)
    places = dict(zip(ticks, numbers or range(len(ticks)), strict=True))
    for index, name in enumerate(names):
        # Words have no order, so their points stand side by side and no line joins them.
        shift = 0 if numbers else 0.6 * ((index + 0.5) / len(names) - 0.5)
        own = {
            places[each.parameters.get(roles.x, "")] + shift: each
            for each in estimates
            if each.parameters.get(roles.curve, "") == name
        }
        colour, marker, line = series(index)
        xs = sorted(own)
        axes.plot(
            xs, [own[x].mean for x in xs], c=colour, marker=marker, ls=line if numbers else ""
        )
        if bars := [(x, e.low, e.high) for x, e in own.items() if e.low != e.high]:
            at, lows, highs = zip(*bars, strict=True)
            axes.vlines(at, lows, highs, colour, linewidth=0.9)
            axes.plot(at + at, lows + highs, "_", color=colour, markersize=5, mew=0.9)
    axes.set_xlabel(_last(roles.x))
    axes.grid(axis="y")
    if numbers is None:
        texts = [shortened(tick, 20) for tick in ticks]
        slant, side = (30, "right") if len(texts) * max(map(len, texts)) > 36 else (0, "center")
        axes.set_xticks(range(len(ticks)), texts, rotation=slant, ha=side)
        axes.set_xlim(-0.5, len(ticks) - 0.5)
    elif is_wide(numbers):
        axes.set_xscale("log")
        logarithmic(axes.xaxis)
    elif all(number.is_integer() for number in numbers):
        axes.locator_params(axis="x", integer=True)


def _last(axis: str) -> str:
    """Return the last two keys of an axis's path, in words."""
    keys = axis.removeprefix("simulation.").split(".")[-2:]
    return shortened(" ".join(keys).replace("_", " "), 34)
