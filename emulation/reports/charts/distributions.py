"""Charts of the lengths of outages: their distributions, and a campaign trial by trial."""

from collections.abc import Iterable, Mapping
from functools import partial

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...results.records import LinkResult
from ...results.statistics import RecoveryKind, recovery_kind
from ..inputs.run_file import StoredRun
from ..network_summary import RECOVERY_NAMES, UNTIMED_SUFFIX, RunGroups
from ..palette import BLACK, LIGHT_GREY, OUTCOMES, series_style
from .chart import (
    WIDTH,
    Chart,
    add_legend,
    format_log_axis,
    legend_handle,
    legend_height,
    limit_items,
    needs_log_axis,
)

_Times = dict[RecoveryKind, list[float]]
_MAX_CURVES = 24
_TITLES = {
    "protected": "Switchover, by the switches",
    "restored": "Restoration, by the controller",
}


def cdf_by_scheme(run: StoredRun) -> Chart | None:
    """Return the cumulative distribution of a run's outages, with a curve for each scheme."""
    schemes = {name: network.scheme for name, network in run.networks.items()}
    links: dict[str, list[LinkResult]] = {scheme: [] for scheme in schemes.values()}
    for link in (link for event in run.failures for link in event.links):
        links.setdefault(schemes.get(link.network, link.network), []).append(link)
    return _cdf("Outages by scheme", links, run.noise_floor_ms)


def cdf_by_group(groups: RunGroups) -> Chart | None:
    """Return the cumulative distribution of outages, with a curve for each group of runs."""
    any_timed = any(run.timed for runs in groups.values() for run in runs)
    links: dict[str, list[LinkResult]] = {}
    for name, runs in groups.items():
        for run in runs:
            curve = links.setdefault(name + UNTIMED_SUFFIX * (any_timed and not run.timed), [])
            curve += [link for event in run.failures for link in event.links]
    return _cdf("Outages compared", links, None)


def _cdf(title: str, groups: Mapping[str, list[LinkResult]], floor: float | None) -> Chart | None:
    # A group without outages keeps its place, so that colours are the same in every figure.
    found = [(name, _times(links)) for name, links in groups.items()]
    if not any(times for _, times in found[:_MAX_CURVES]):
        return None
    lost = sum(x.outcome == "lost" and not x.was_lost for links in groups.values() for x in links)
    caption = "The share of outages that lasted at most so long, over the links that failures hit."
    caption += f" Those that were lost ({lost}) have no length, and are left out." * bool(lost)
    found, caption = limit_items(found, _MAX_CURVES, "curves", caption)
    size = WIDTH, 2.6 + legend_height([*dict(found), "noise floor"])
    return Chart("outage-cdf", title, caption, size, partial(_draw_cdf, dict(found), floor))


def _times(links: Iterable[LinkResult]) -> _Times:
    times: _Times = {}
    for link in links:
        if kind := recovery_kind(link):
            times.setdefault(kind, []).append(link.outage_ms or 0)
    return times


def _draw_cdf(curves: Mapping[str, _Times], floor: float | None, figure: Figure) -> None:
    kinds = [kind for kind in RECOVERY_NAMES if any(kind in curve for curve in curves.values())]
    panels = figure.subplots(1, len(kinds), sharey=True, squeeze=False)[0]
    entries: dict[str, Artist] = {}
    for kind, axes in zip(kinds, panels, strict=True):
        all_times: list[float] = []
        for index, (name, curve) in enumerate(curves.items()):
            colour, marker, line = series_style(index)
            entries |= {name: legend_handle(colour, marker, line)} if curve else {}
            if kind in curve:
                all_times += (times := sorted(curve[kind]))
                axes.step(
                    [times[0], *times],
                    [count / len(times) for count in range(len(times) + 1)],
                    where="post",
                    color=colour,
                    linestyle=line,
                    marker=marker,
                    markersize=3.5,
                    markevery=slice(1, None, -(-len(times) // 8)),
                )
        if floor:
            axes.axvline(floor, color=BLACK, linestyle=":", linewidth=0.9)
            entries["noise floor"] = legend_handle(BLACK, line=":", linewidth=0.9)
        axes.set(title=_TITLES[kind], xlabel=f"outage (ms), n = {len(all_times)}", ylim=(0, 1.03))
        axes.grid()
        if needs_log_axis(all_times):
            axes.set_xscale("log")
            format_log_axis(axes.xaxis)
        else:
            axes.set_xlim(0, 1.06 * max(*all_times, floor or 0))
    panels[0].set_ylabel("cumulative share")
    add_legend(figure, entries)


def by_trial(run: StoredRun) -> Chart | None:
    """Return each trial's outages in the order of the campaign, which shows drift and outliers."""
    if not any(trial.links for trial in run.trials):
        return None
    caption = (
        "A point for each virtual link that a trial interrupted. Lost links stand at the top edge."
    )
    return Chart("trials", "Outages by trial", caption, (WIDTH, 2.8), partial(_draw_trials, run))


def _draw_trials(run: StoredRun, figure: Figure) -> None:
    lost_strip, axes = figure.subplots(2, 1, sharex=True, height_ratios=(1, 12))
    lost_strip.set(ylim=(-1, 1))
    lost_strip.set_yticks([0], ["lost"])
    lost_strip.tick_params(length=0)
    lost_strip.spines[:].set_visible(False)
    pairs = [(trial.number, link) for trial in run.trials for link in trial.links]
    groups = {
        outcome: (
            [(x, link) for x, link in pairs if link.outcome == outcome],
            {"color": colour, "marker": "x" if outcome == "lost" else "o", "markersize": 3},
        )
        for outcome, colour in OUTCOMES.items()
    }
    groups["not as predicted"] = (
        [(x, link) for x, link in pairs if not link.as_predicted],
        {"color": BLACK, "marker": "o", "markersize": 8, "markerfacecolor": "none"},
    )
    entries: dict[str, Artist] = {}
    for label, (group, style) in groups.items():
        timed = [(x, link.outage_ms) for x, link in group if link.outage_ms and not link.was_lost]
        lost = sorted({(x, 0) for x, link in group if link.outcome == "lost"})
        for panel, points in (axes, timed), (lost_strip, lost):
            if points:
                [entries[label]] = panel.plot(*zip(*points, strict=True), linestyle="none", **style)
    for trial in (trial for trial in run.trials if not trial.reliable):
        span = trial.number - 0.5, trial.number + 0.5
        entries["unreliable"] = axes.axvspan(*span, color=LIGHT_GREY, linewidth=1, zorder=0)
    if run.noise_floor_ms:
        entries["noise floor"] = axes.axhline(run.noise_floor_ms, color=BLACK, ls=":", lw=0.9)
    if needs_log_axis(
        [link.outage_ms for _, link in pairs if link.outage_ms and not link.was_lost]
    ):
        axes.set_yscale("log")
        format_log_axis(axes.yaxis)
    else:
        axes.set_ylim(bottom=0)
    numbers = [trial.number for trial in run.trials]
    axes.set(xlabel="trial", ylabel="outage (ms)", xlim=(min(numbers) - 1, max(numbers) + 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(axis="y")
    add_legend(figure, entries)
