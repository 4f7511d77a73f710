"""A sweep as its folder has it."""

import csv
import io
import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ...topologies import InputError
from ...topologies.parsing.document import read_text
from ..sweeps import Estimate
from .run_file import StoredRun, read_run, writable

FILES = ("summary.csv", "runs.csv")
COLUMNS = ("metric", "runs", "mean", "sd", "low", "high")
_MEND = "the same `survnet sweep` command writes the table anew"


@dataclass(frozen=True)
class StoredSweep:
    """Each axis's labels in the grid's order, the estimates, and the runs of each status.

    ``cells`` has the emulated runs that are done, by their labels; None if their files are gone.
    """

    axes: dict[str, list[str]]
    estimates: list[Estimate]
    statuses: Counter[str]
    cells: dict[str, list[StoredRun]] | None


def read_sweep(folder: Path) -> StoredSweep:
    """Read a sweep's folder."""
    summary, runs = (folder / name for name in FILES)
    header, rows = _read(summary)
    axes = header[: -len(COLUMNS)]
    if tuple(header[len(axes) :]) != COLUMNS or len(set(header)) < len(header):
        raise InputError(f"{summary}:1: the header must end in {','.join(COLUMNS)}; {_MEND}")
    header, listed = _read(runs)
    if header[: len(axes) + 2] != [*axes, "seed", "status"]:
        raise InputError(f"{runs}:1: expected {','.join([*axes, 'seed', 'status'])}; {_MEND}")
    labels = {
        axis: list(dict.fromkeys(row[index] for row in listed.values()))
        for index, axis in enumerate(axes)
    }
    estimates = {}
    for line, row in rows.items():
        try:
            estimate = _estimate(labels, row)
            if (cell := tuple(row[: len(axes) + 1])) in estimates:
                raise ValueError("this estimate is given twice")
        except ValueError as error:
            raise InputError(f"{summary}:{line}: {error}; {_MEND}") from None
        estimates[cell] = estimate
    done = [row for row in listed.values() if row[len(axes) + 1] == "done"]
    if {tuple(row[: len(axes)]) for row in done} != {cell[:-1] for cell in estimates}:
        raise InputError(f"{summary}: it does not have the cells that are done in {runs}; {_MEND}")
    statuses = Counter(row[len(axes) + 1] for row in listed.values())
    emulated = _emulated(folder, labels, done) if "mismatches" in header else {}
    return StoredSweep(labels, list(estimates.values()), statuses, emulated)


def _emulated(
    folder: Path, axes: dict[str, list[str]], done: list[list[str]]
) -> dict[str, list[StoredRun]] | None:
    if not (records := folder / "runs").is_dir():
        return None
    cells: dict[str, list[StoredRun]] = {}
    for row in done:
        words = [
            label if as_number(label) is None else f"{axis.rpartition('.')[2]} {label}"
            for (axis, labels), label in zip(axes.items(), row, strict=False)
            if len(labels) > 1
        ]
        run = read_run(records / Path(row[-1]).name)
        cells.setdefault(", ".join(words) or "all seeds", []).append(run)
    return cells


def _read(file: Path) -> tuple[list[str], dict[int, list[str]]]:
    """Return a table's header, and its rows by line."""
    reader = csv.reader(io.StringIO(writable(read_text(file)), newline=""), strict=True)
    rows = {}
    try:
        for row in filter(any, reader):
            rows[reader.line_num] = [_text(cell) for cell in row]
    except csv.Error as error:
        raise InputError(f"{file}:{reader.line_num}: not valid CSV: {error}; {_MEND}") from None
    header = rows.pop(min(rows)) if rows else []
    for line, row in rows.items():
        if len(row) != len(header):
            cause = f"expected {len(header)} values between commas, found {len(row)}"
            raise InputError(f"{file}:{line}: {cause}; {_MEND}")
    return header, rows


def _text(cell: str) -> str:
    """Take off the apostrophe that guards a label from spreadsheets."""
    return re.sub(r"^'(?=\s*[=+@-]|[\t\r])", "", cell)


def _estimate(axes: dict[str, list[str]], row: list[str]) -> Estimate:
    parameters = dict(zip(axes, row, strict=False))
    for axis, label in parameters.items():
        if label not in axes[axis]:
            raise ValueError(f"no run has {axis} {label!r}")
    metric, runs, *figures = row[len(axes) :]
    mean, sd, low, high = (_number(cell) if cell else None for cell in figures)
    if mean is None or not runs.isdecimal():
        raise ValueError("expected a number of runs and their mean")
    if (low, high) != (None, None) and (low is None or high is None or not low <= mean <= high):
        raise ValueError("the mean is not between low and high")
    return Estimate(
        parameters=parameters, metric=metric, runs=int(runs), mean=mean, sd=sd, low=low, high=high
    )


def as_number(text: str) -> float | None:
    """Return the number that ``text`` is, if it is one that an axis can hold."""
    try:
        number = float(text)
    except ValueError:
        return None
    return number if math.isfinite(number) and abs(number) < 1e100 else None


def _number(cell: str) -> float:
    if (number := as_number(cell)) is None:
        raise ValueError(f"expected a number, found {cell[:40]!r}")
    return number
