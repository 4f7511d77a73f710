"""Charts that compare networks, and so their schemes, by cost, survival and outage."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..network_summary import RECOVERY_NAMES, NetworkSummary
from ..palette import BLACK, GREY, LIGHT_BLUE, OUTCOMES, series_style
from .chart import (
    WIDTH,
    Chart,
    add_legend,
    annotate,
    format_amount,
    format_log_axis,
    legend_handle,
    legend_height,
    limit_items,
    needs_log_axis,
)

_BAR_HEIGHT = 0.62
_MAX_ROWS = 48
# The unit of cost, by whether the network is optical.
_UNITS = {False: "Mbit/s \N{MULTIPLICATION SIGN} link cost", True: "spectrum slots"}
_SURVIVALS = {
    "not hit": LIGHT_BLUE,
    "switched over": OUTCOMES["protected"],
    "degraded": OUTCOMES["degraded"],
    "restored by the controller": OUTCOMES["restored"],
}
_CAVEAT = "Costs compare only between networks with the same request."


def comparison(rows: Sequence[NetworkSummary]) -> Chart | None:
    """Return a chart with one row for each network, or None if there are fewer than two."""
    if len(rows) < 2:
        return None
    caption = (
        "A network survives a failure if none of its links is lost. A degraded link has less "
        f"bandwidth. Outages are of the links that a failure hit. {_CAVEAT}"
    )
    rows, caption = limit_items(rows, _MAX_ROWS, "networks", caption)
    size = WIDTH, 1.25 + 0.3 * len(rows)
    return Chart("comparison", "Schemes compared", caption, size, partial(_side_by_side, rows))


def _side_by_side(rows: Sequence[NetworkSummary], figure: Figure) -> None:
    cost, survival, outage = figure.subplots(1, 3, sharey=True, width_ratios=(1, 1.55, 1.5))
    cost.set_yticks(range(len(rows)), [row.label for row in rows])
    cost.set_ylim(len(rows) - 0.5, -0.5)
    _costs(cost, rows)
    _survival(survival, rows)
    _outages(outage, rows)
    for axes in cost, survival, outage:
        axes.tick_params(axis="y", length=0)
    add_legend(
        figure,
        {
            **{words: Patch(color=colour) for words, colour in _SURVIVALS.items()},
            "median": legend_handle(BLACK, "o"),
            "p95": legend_handle(BLACK, "|", markersize=6, mew=1.4),
        },
    )


def _costs(axes: Axes, rows: Sequence[NetworkSummary]) -> None:
    """Draw the costs as bars in one unit. A cost in the other unit gets text but no bar."""
    optical = all(row.network.optical for row in rows)
    longest = 0.0
    for y, row in enumerate(rows):
        cost, length = row.cost, 0.0
        if cost is None:
            text = "not stated"
        elif row.network.optical == optical:
            text, length = format_amount(cost), cost
        else:
            text = f"{format_amount(cost)} {_UNITS[True]}\n(another unit)"
        axes.barh(y, length, _BAR_HEIGHT, color=GREY)
        annotate(axes, text, length, y)
        longest = max(longest, length)
    axes.set(title="Cost", xlabel=_UNITS[optical], xlim=(0, 1.4 * longest or 1))
    axes.locator_params(axis="x", nbins=3)
    axes.xaxis.set_major_formatter(lambda value, _: format_amount(value))


def _survival(axes: Axes, rows: Sequence[NetworkSummary]) -> None:
    """Draw a stacked bar of how each network survived its failures."""
    for y, row in enumerate(rows):
        if not row.failures:
            annotate(axes, "no failure", 0, y)
            continue
        edges = 0, row.not_hit, row.at_full_bandwidth, row.by_switches, row.survived
        shares = pairwise(edge / row.failures for edge in edges)
        for colour, (left, right) in zip(_SURVIVALS.values(), shares, strict=True):
            axes.barh(y, right - left, _BAR_HEIGHT, left=left, color=colour)
        figures = (_percent(count, row.failures) for count in (row.by_switches, row.survived))
        annotate(axes, " / ".join(figures), 1, y)
    counts = sorted({row.failures for row in rows})
    total = counts[0] if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    axes.set(
        title="Failures survived", xlabel=f"% of {total}: switches alone / in all", xlim=(0, 1.55)
    )
    axes.set_xticks((0, 0.5, 1), ("0", "50", "100"))
    axes.spines["bottom"].set_bounds(0, 1)


def _outages(axes: Axes, rows: Sequence[NetworkSummary]) -> None:
    """Draw a line from the median to the 95th percentile of each kind of outage."""
    percentiles = _percentiles(rows)
    log_scale = needs_log_axis(percentiles)
    limits = _axis_limits(
        min(percentiles, default=0), max(percentiles, default=1), log_scale=log_scale
    )
    axes.set(
        title="Outage",
        xlabel="ms: median / p95 (samples)",
        xscale="log" if log_scale else "linear",
        xlim=limits,
    )
    for y, row in enumerate(rows):
        for place, each in enumerate(row.outages):
            level, colour = y + 0.42 * (place - (len(row.outages) - 1) / 2), OUTCOMES[each.outcome]
            axes.plot([each.median_ms, each.p95_ms], [level] * 2, "-|", color=colour, ms=6, mew=1.4)
            axes.plot(each.median_ms, level, "o", color=colour, markersize=5.5)
            words = f"{_ms(each.median_ms)} / {_ms(each.p95_ms)} ({each.samples})"
            annotate(axes, words, each.p95_ms, level, gap=5)
        if not row.outages:
            annotate(axes, "none measured", limits[0], y)
    if log_scale:
        format_log_axis(axes.xaxis)


def _percentiles(rows: Sequence[NetworkSummary]) -> list[float]:
    return [end for row in rows for each in row.outages for end in (each.median_ms, each.p95_ms)]


def _axis_limits(least: float, most: float, *, log_scale: bool) -> tuple[float, float]:
    """Return the limits of the outage axis, leaving room for text at its right end."""
    return (least / 1.5, most * (1.5 * most / least) ** 0.9) if log_scale else (0, 1.9 * most)


def _ms(value: float) -> str:
    return f"{value:.{1 if value < 100 else 0}f}"


def _percent(count: int, total: int) -> str:
    """Format a percentage with enough decimals to distinguish ``count`` from ``count + 1``."""
    decimals = 0 if count == total else max(0, len(str(total - 1)) - 2)
    return f"{100 * count / total:.{decimals}f}"


def cost_against_outage(rows: Sequence[NetworkSummary]) -> Chart | None:
    """Return a scatter plot with a panel for each unit of cost, or None for under two networks."""
    rows = [row for row in rows if row.cost is not None]
    if sum(bool(row.outages) for row in rows) < 2:
        return None
    caption = (
        "Each marker is a median, and its whisker ends at the 95th percentile. Filled markers are "
        f"switchovers and hollow ones restorations. A lost link has no outage here. {_CAVEAT}"
    )
    rows, caption = limit_items(rows, _MAX_ROWS, "networks", caption)
    size = WIDTH, 3.1 + legend_height([row.label for row in rows] + list(RECOVERY_NAMES.values()))
    return Chart("cost-outage", "Cost against outage", caption, size, partial(_scatter, rows))


def _scatter(rows: Sequence[NetworkSummary], figure: Figure) -> None:
    units = sorted({row.network.optical for row in rows})
    grid = figure.subplots(
        1, len(units), sharey=True, squeeze=False, width_ratios=(4, 1)[: len(units)]
    )
    panels, entries = dict(zip(units, grid[0], strict=True)), {}
    for index, row in enumerate(rows):
        colour, marker, _ = series_style(index)
        for each in row.outages:
            entries[row.label] = legend_handle(colour, marker, markersize=6)
            panels[row.network.optical].errorbar(
                row.cost,
                each.median_ms,
                [[0], [each.p95_ms - each.median_ms]],
                color=colour,
                marker=marker,
                markersize=6,
                markerfacecolor=colour if each.outcome == "protected" else "white",
                elinewidth=0.9,
                capsize=2.5,
            )
    for optical, axes in panels.items():
        most = max(row.cost or 0 for row in rows if row.network.optical == optical)
        axes.set(xlabel=f"cost ({_UNITS[optical]})", xlim=(0, 1.12 * most or 1))
        axes.xaxis.set_major_formatter(lambda value, _: format_amount(value))
        axes.grid()
    first = grid[0][0]
    first.set_ylabel("outage (ms)")
    if needs_log_axis(_percentiles(rows)):
        first.set_yscale("log")
        format_log_axis(first.yaxis)
    else:
        first.set_ylim(bottom=0)
    entries[RECOVERY_NAMES["protected"]] = legend_handle(GREY, "o", markersize=6)
    entries[RECOVERY_NAMES["restored"]] = legend_handle(
        GREY, "o", markersize=6, markerfacecolor="white"
    )
    add_legend(figure, entries)
