"""The record file that each run leaves, from which an interrupted sweep resumes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from ...topologies import InputError
from ...topologies.parsing.document import parse_json
from ...topologies.parsing.strict_model import StrictModel
from ...topologies.parsing.text_files import read_text, write_json
from ...topologies.schema.fields import check_format
from .jobs import JobResult

RECORD_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Run:
    """One run of a sweep.

    Attributes
    ----------
    parameters
        The run's label on each axis of the grid.
    seed
        The seed of its scenario.
    file
        The JSON file that holds its whole result, relative to the sweep's folder.
    status
        ``"done"``, ``"failed"``, or ``"waiting"`` if it has not ended yet.
    metrics
        The value of each metric, or None for one that could not be measured. A metric whose name
        ends in ``_ms`` is in milliseconds. This is empty unless the run is done.
    error
        Why the run failed, if it did.
    """

    parameters: Mapping[str, str]
    seed: int
    file: str
    status: Literal["done", "failed", "waiting"] = "waiting"
    metrics: Mapping[str, float | None] = field(default_factory=dict)
    error: str | None = None


class _RecordSpec(StrictModel):
    format: Annotated[int, BeforeValidator(lambda value: check_format(value, RECORD_FORMAT))]
    parameters: dict[str, str]
    seed: int
    error: str | None
    metrics: dict[str, int | float | None]
    result: dict[str, Any] | None


def save(folder: Path, run: Run, result: JobResult) -> None:
    """Write a run's record atomically."""
    head = {"format": RECORD_FORMAT, "parameters": run.parameters, "seed": run.seed}
    write_json(folder / run.file, head | result._asdict())


def load_finished(folder: Path, run: Run) -> JobResult | None:
    """Return the stored metrics of a run, or None if it has no record or it failed."""
    if not (path := folder / run.file).exists():
        return None
    try:
        record = parse_json(read_text(path), str(path)).validate(_RecordSpec)
    except InputError as error:
        raise InputError(f"{error} (delete this file to repeat its run)") from None
    return JobResult(record.metrics) if record.error is None else None
