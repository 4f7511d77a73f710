"""The chart of measured outages against those that the timing model predicts."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, SymmetricalLogLocator

from ...results.records import LinkResult
from ...results.statistics import RecoveryKind, recovery_kind
from ..inputs.run_file import StoredRun
from ..network_summary import RECOVERY_NAMES
from ..palette import BLACK, DARK_GREY, OUTCOMES
from .chart import WIDTH, Chart, add_legend, format_log_axis, legend_handle

_MARKERS = {"protected": "o", "restored": "^"}
_RING: dict[str, Any] = {"color": BLACK, "marker": "o", "markersize": 8, "markerfacecolor": "none"}
_MARGIN = 1.4  # the factor by which the logarithmic axes extend beyond the outages
_LINEAR_ERROR_MS = 5  # a larger error would flatten the others on a linear axis


class _Point(NamedTuple):
    kind: RecoveryKind
    predicted: float
    measured: float
    as_predicted: bool


def measured_against_predicted(runs: Iterable[StoredRun]) -> Chart | None:
    """Return a point for each outage that has a prediction, or None if there is none."""
    links = [link for run in runs for event in run.failures for link in event.links]
    points = [
        _Point(_kind(link), link.predicted_ms, link.outage_ms, link.as_predicted)
        for link in links
        if link.predicted_ms is not None and link.outage_ms is not None
    ]
    if not points:
        return None
    caption = (
        "A point for each outage that has a prediction, in network time. A point above the "
        "diagonal lasted longer than predicted."
    )
    if any(0 in (point.predicted, point.measured) for point in points):
        caption += " A time of zero is drawn at the edge."
    if lost := sum(link.predicted_ms is not None and link.outage_ms is None for link in links):
        caption += f" Links that were lost against the prediction ({lost}) are left out."
    title = "Measured against predicted outage"
    return Chart("predicted-outage", title, caption, (WIDTH, 3.7), partial(_draw, points))


def _kind(link: LinkResult) -> RecoveryKind:
    """Return the kind of the measured outage, or of the predicted one if none was measured."""
    return recovery_kind(link) or ("restored" if link.predicted == "restored" else "protected")


def _draw(points: Sequence[_Point], figure: Figure) -> None:
    outages, errors = figure.subplots(1, 2)
    times = [time for point in points for time in (point.predicted, point.measured) if time] or [1]
    limits = low, _ = min(times) / _MARGIN, max(times) * _MARGIN
    series: dict[str, tuple[list[_Point], dict[str, Any]]] = {}
    for kind, name in RECOVERY_NAMES.items():
        own = [point for point in points if point.kind == kind]
        style = {"color": OUTCOMES[kind], "marker": _MARKERS[kind], "ms": 4, "mew": 0, "alpha": 0.7}
        series[f"{name} ({len(own)})"] = own, style
    missed = [point for point in points if not point.as_predicted]
    series[f"not as predicted ({len(missed)})"] = missed, _RING
    entries: dict[str, Artist] = {}
    for label, (own, style) in series.items():
        if own:
            xs = [max(point.predicted, low) for point in own]
            ys = [max(point.measured, low) for point in own]
            [entries[label]] = outages.plot(xs, ys, ls="none", clip_on=False, **style)
            ys = [point.measured - point.predicted for point in own]
            errors.plot(xs, ys, ls="none", clip_on=False, **style)
    outages.plot(limits, limits, color=DARK_GREY, linewidth=0.8, zorder=1.8)
    errors.axhline(0, color=DARK_GREY, linewidth=0.8, zorder=1.8)
    entries["measured = predicted"] = legend_handle(DARK_GREY, line="-", linewidth=0.8)
    for axes in outages, errors:
        axes.set(xscale="log", xlim=limits, xlabel="predicted outage (ms)")
        format_log_axis(axes.xaxis)
        axes.grid()
    outages.set(title="Outage", yscale="log", ylim=limits, ylabel="measured outage (ms)")
    format_log_axis(outages.yaxis)
    _scale_errors(errors, max(abs(point.measured - point.predicted) for point in points))
    add_legend(figure, entries)


def _scale_errors(axes: Axes, largest: float) -> None:
    axes.set(title="Error", ylabel="measured less predicted (ms)")
    limit = 1.15 * largest or 1
    if largest > _LINEAR_ERROR_MS:
        limit = _MARGIN * largest
        axes.set_yscale("symlog", linthresh=1)
        axes.set_title("Error (logarithmic beyond 1 ms)")
        axes.yaxis.set_major_locator(SymmetricalLogLocator(linthresh=1, base=10))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.set_ylim(-limit, limit)
