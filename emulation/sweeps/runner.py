"""Do the runs of a sweep that its folder lacks."""

import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path

from ...topologies import InputError
from ...topologies.parsing.document import check_writable
from ..doctor import sandbox_command
from . import records, workers
from .grid import Sweep
from .jobs import METRICS, Answer, pack
from .records import Run
from .tables import SweepResults, write_tables

_TABLE_SECONDS = 10.0  # between two writings of the tables; each run's own file is written at once


def sweep(
    grid: Sweep,
    folder: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Run, int, int], None] | None = None,
) -> SweepResults:
    """Do every run of ``grid`` that is not done in ``folder``, and write the tables there.

    Runs go to ``jobs`` local processes, by default one a core, or to the Dask ``scheduler``.
    Emulated runs take turns on each machine. A run that fails is recorded, and tried again by the
    next call. ``progress`` gets each run as it ends, how many have ended, and how many are to.

    Raises:
        InputError: a cell of the grid is no valid scenario, or the folder cannot be written.
        MachineError: this machine cannot emulate, Dask is missing, or the scheduler is.
    """
    if jobs is not None and (jobs < 1 or scheduler is not None):
        raise InputError("give a number of jobs above zero, or a scheduler, and not both")
    check_writable((folder := Path(folder)) / "runs.csv")
    points, identity = list(grid.points()), cache(grid.identity)
    runs = [
        Run(
            parameters=dict(zip(grid.axes, point.labels, strict=True)),
            seed=point.seed,
            file=f"runs/{identity(point.labels)}-{point.seed}.json",
        )
        for point in points
    ]
    # Two cells that come to the same scenario are one run.
    lacking: defaultdict[str, list[int]] = defaultdict(list)
    for index, run in enumerate(runs):
        if (answer := records.finished(folder, run)) is None:
            lacking[run.file].append(index)
        else:
            runs[index] = _ended(run, answer)
    reused = sum(run.status == "done" for run in runs)
    if lacking and grid.command == "run" and scheduler is None:
        first = grid.scenario(points[0]).substrate
        sandbox_command(len(first.nodes), links=len(first.links))
        jobs = 1

    def results() -> SweepResults:
        metrics = METRICS[grid.command]
        return SweepResults(axes=tuple(grid.axes), metrics=metrics, runs=tuple(runs), reused=reused)

    def packed() -> Iterator[tuple[str, bytes]]:
        # Seed by seed, so that an interrupted sweep has something of every cell.
        for file, (index, *_) in sorted(
            lacking.items(), key=lambda job: job[1][0] % len(grid.seeds)
        ):
            yield file, pack(grid.command, grid.scenario(points[index]))

    answers = (
        workers.on_cluster(packed(), scheduler)
        if scheduler is not None and lacking
        else workers.locally(packed(), jobs or len(os.sched_getaffinity(0)))
    )
    written = time.monotonic()
    try:
        with closing(answers):
            for count, (file, answer) in enumerate(answers, 1):
                records.save(folder, runs[lacking[file][0]], answer)
                for index in lacking[file]:
                    runs[index] = _ended(runs[index], answer)
                if time.monotonic() > written + _TABLE_SECONDS:
                    write_tables(folder, results())
                    written = time.monotonic()
                if progress is not None:
                    progress(runs[lacking[file][0]], count, len(lacking))
    finally:
        if any(run.status != "waiting" for run in runs):
            write_tables(folder, results())
    return results()


def _ended(run: Run, answer: Answer) -> Run:
    if answer.error is not None:
        return replace(run, status="failed", error=answer.error)
    return replace(run, status="done", metrics=answer.metrics)
