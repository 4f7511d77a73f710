"""Write the page, and the figures and tables as files of their own."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ...topologies import InputError
from ...topologies.errors import suggest
from ...topologies.model.graphs import unused_name
from ...topologies.parsing.document import check_writable, write_text
from .run_file import StoredRun
from .sources import input_files, read_sources
from .sweep_folder import StoredSweep

if TYPE_CHECKING:
    from .chart import Chart
    from .sections import Section

Place = str | os.PathLike[str]


def report(
    folders: Place | Iterable[Place],
    output: Place | None = None,
    *,
    figures: Place | None = None,
    figure_format: Literal["svg", "pdf"] = "svg",
    tables: Place | None = None,
    trials: Collection[int] = (),
    network: str | None = None,
    x_axis: str | None = None,
) -> list[Path]:
    """Write one self-contained page about runs and sweeps. Return the files written, it first.

    By default the page is ``report.html``: in the folder if one is given, and else in the current
    one. The folders ``figures`` and ``tables`` get each figure and table as a file. Maps are
    exported for the plan, the events and the given ``trials``, of one ``network`` or of all. A
    sweep's curves run along ``x_axis``, by default its numeric axis with the most values.

    Raises:
        InputError: a folder holds no results or damaged ones, or a file cannot be written.
    """
    from .page import render_page  # matplotlib loads only now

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
    home = paths[0] if len(paths) == 1 and paths[0].is_dir() else Path()
    files: list[tuple[Path, str | bytes]] = [
        (home / "report.html" if output is None else Path(output), render_page(sections))
    ]
    for prefix, section in sections.items():
        for chart in _charts(section, trials, network) if figures is not None else ():
            file = Path(figures or "", f"{prefix}{_stem(chart.name)}.{figure_format}")
            files.append((file, chart.svg if figure_format == "svg" else chart.pdf()))
        if tables is not None:
            files += [(Path(tables, f"{prefix}{t.name}.csv"), t.csv) for t in section.tables]
    inputs = [file for path in paths for file in input_files(path)]
    for file, _ in files:
        for count_events_without in inputs:
            check_writable(file, sparing=count_events_without)
    for file, content in files:
        _write(file, content)
    return [file for file, _ in files]


def _check_choices(
    sources: Collection[StoredRun | StoredSweep],
    trials: Collection[int],
    network: str | None,
    x_axis: str | None,
) -> None:
    runs = [each for each in sources if isinstance(each, StoredRun)]
    if unknown := set(trials) - {trial.number for run in runs for trial in run.trials}:
        raise InputError(f"there is no trial {min(unknown)}")
    networks = [key[0] for run in runs for key in run.keys]
    axes = [axis for each in sources if isinstance(each, StoredSweep) for axis in each.axes]
    for kind, name, known in ("network", network, networks), ("sweep axis", x_axis, axes):
        if name is not None and name not in known:
            raise InputError(f"there is no {kind} {name!r}{suggest(name, known)}")


def _sections(
    sources: Mapping[str, StoredRun | StoredSweep], x_axis: str | None
) -> "dict[str, Section]":
    """Return the sections, by what the names of their files begin with."""
    from .sections import joint_section, run_section, sweep_section

    runs = {name: [each] for name, each in sources.items() if isinstance(each, StoredRun)}
    sections = {"": joint_section(runs)} if len(runs) > 1 else {}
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
    from .map_chart import map_chart

    if section.atlas is not None:
        asked = {f"trial-{number}" for number in trials}
        for scene in section.atlas.scenes:
            if scene.name in asked or (scene.traces and not scene.name.startswith("trial-")):
                yield map_chart(section.atlas.layout, scene, network)
    yield from section.charts


def _stem(name: str) -> str:
    """Return a name that is safe in a file's name."""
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
