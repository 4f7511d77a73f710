"""Write the page, and export its figures and tables as separate files."""

import logging
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ...topologies import InputError
from ...topologies.errors import suggest
from ...topologies.model.graphs import unused_name
from ...topologies.parsing.text_files import check_writable, write_text
from .inputs.run_file import StoredRun
from .inputs.sources import input_files, read_sources
from .inputs.sweep_folder import StoredSweep

if TYPE_CHECKING:
    from .charts.chart import Chart
    from .sections import Section

StrPath = str | os.PathLike[str]
_log = logging.getLogger(__name__)


def report(
    folders: StrPath | Iterable[StrPath],
    output: StrPath | None = None,
    *,
    figures: StrPath | None = None,
    figure_format: Literal["svg", "pdf"] = "svg",
    tables: StrPath | None = None,
    trials: Collection[int] = (),
    network: str | None = None,
    x_axis: str | None = None,
) -> list[Path]:
    """Write one self-contained HTML page about the stored results of runs and sweeps.

    The page has a section for each run or sweep, and compares the runs if there are several. Its
    figures and tables can also be exported as separate files. A report reads only stored files, so
    it needs no privileges. All arguments are checked before any file is written.

    Parameters
    ----------
    folders : path or iterable of paths
        The folders of runs or sweeps. A results file may be given in place of its folder.
    output : path, optional
        Where to write the page. The default is ``report.html`` inside the folder if exactly one
        folder is given, and otherwise in the current folder.
    figures : path, optional
        A folder into which every figure is exported.
    figure_format : {"svg", "pdf"}
        The format of the exported figures.
    tables : path, optional
        A folder into which every table is exported as CSV.
    trials : collection of int
        The numbers of the trials whose maps are exported, besides those of the plan and the events.
    network : str, optional
        The only network to draw on the exported maps. By default they show all networks.
    x_axis : str, optional
        The axis of a sweep's grid along which its curves are drawn. The default is the numeric axis
        with the most values.

    Returns
    -------
    list of Path
        The files that were written. The page is the first.

    Raises
    ------
    InputError
        If a folder holds no results or damaged ones, if a trial, network or axis does not exist, if
        ``figure_format``, ``trials`` or ``network`` is given without ``figures``, or if a file
        cannot be written.

    Examples
    --------
    Making these results needs the privileges of :func:`run`.

    >>> from survnet.emulation import report, run
    >>> from survnet.topologies import load_scenario
    >>> results = run(load_scenario("example:ring"), folder="ring")
    >>> page, *exported = report("ring", tables="paper")
    >>> print(page)
    ring/report.html
    >>> print(exported[0])
    paper/networks.csv
    """
    from .page import render_page  # imported here because Matplotlib is slow to load

    given = [folders] if isinstance(folders, str | os.PathLike) else folders
    if not (paths := [Path(each) for each in given]):
        raise InputError("give the folder of a run or a sweep")
    if figure_format not in ("svg", "pdf"):
        raise InputError(f"figures are svg or pdf, not {figure_format!r}")
    if figures is None and (trials or network is not None or figure_format != "svg"):
        raise InputError("a format, trial or network is for exported figures; give their folder")
    sources = read_sources(paths)
    _check_choices(sources.values(), trials, network, x_axis)
    sections = _sections(sources, x_axis)
    _log.info("drawing %d charts", sum(len(section.charts) for section in sections.values()))
    page_folder = paths[0] if len(paths) == 1 and paths[0].is_dir() else Path()
    files: list[tuple[Path, str | bytes]] = [
        (page_folder / "report.html" if output is None else Path(output), render_page(sections))
    ]
    for prefix, section in sections.items():
        for chart in _charts(section, trials, network) if figures is not None else ():
            file = Path(figures or "", f"{prefix}{_stem(chart.name)}.{figure_format}")
            files.append((file, chart.svg if figure_format == "svg" else chart.pdf()))
        if tables is not None:
            files += [(Path(tables, f"{prefix}{t.name}.csv"), t.csv) for t in section.tables]
    inputs = [file for path in paths for file in input_files(path)]
    for file, _ in files:
        for input_file in inputs:
            check_writable(file, input_path=input_file)
    for file, content in files:
        _log.debug("writing %s", file)
        _write(file, content)
    return [file for file, _ in files]


def _check_choices(
    sources: Collection[StoredRun | StoredSweep],
    trials: Collection[int],
    network: str | None,
    x_axis: str | None,
) -> None:
    """Raise ``InputError`` if no source has the trials, the network or the axis asked for."""
    runs = [each for each in sources if isinstance(each, StoredRun)]
    if unknown := set(trials) - {trial.number for run in runs for trial in run.trials}:
        raise InputError(f"there is no trial {min(unknown)}")
    networks = [key[0] for run in runs for key in run.link_keys]
    axes = [axis for each in sources if isinstance(each, StoredSweep) for axis in each.axes]
    for kind, name, known in ("network", network, networks), ("sweep axis", x_axis, axes):
        if name is not None and name not in known:
            raise InputError(f"there is no {kind} {name!r}{suggest(name, known)}")


def _sections(
    sources: Mapping[str, StoredRun | StoredSweep], x_axis: str | None
) -> "dict[str, Section]":
    """Return the sections, each under the prefix of its exported files' names."""
    from .sections import comparison_section, run_section, sweep_section

    runs = {name: [each] for name, each in sources.items() if isinstance(each, StoredRun)}
    sections = {"": comparison_section(runs)} if len(runs) > 1 else {}
    taken: set[str] = set()
    for name, each in sources.items():
        prefix = f"{unused_name(_stem(name), taken)}." if len(sources) > 1 else ""
        sections[prefix] = (
            run_section(name, each)
            if isinstance(each, StoredRun)
            else sweep_section(name, each, x_axis)
        )
    return sections


def _charts(section: "Section", trials: Collection[int], network: str | None) -> "Iterator[Chart]":
    """Yield the figures of a section that are exported: first its maps, then its charts."""
    from .maps.export import map_chart

    if section.map_data is not None:
        asked = {f"trial-{number}" for number in trials}
        for state in section.map_data.states:
            if state.name in asked or (state.virtual_links and not state.name.startswith("trial-")):
                yield map_chart(section.map_data.layout, state, network)
    yield from section.charts


def _stem(name: str) -> str:
    """Return ``name`` in a form that is safe as part of a file name."""
    return re.sub(r"\W+", "-", name).strip("-")[:60] or "run"


def _write(file: Path, content: str | bytes) -> None:
    if isinstance(content, str):
        write_text(file, content)
        return
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
    except OSError as error:
        raise InputError(f"{file}: cannot write it: {error.strerror}") from None
