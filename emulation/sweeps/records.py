"""The file that each run leaves, from which a sweep resumes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from ...topologies import InputError
from ...topologies.parsing.document import parse_json, read_text, write_json
from ...topologies.parsing.strict_model import StrictModel
from ...topologies.schema.fields import check_format
from .jobs import Answer

RECORD_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Run:
    """One run of a sweep. ``file``, in the sweep's folder, holds its whole result."""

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


def save(folder: Path, run: Run, answer: Answer) -> None:
    """Write a run's record, whole or not at all."""
    head = {"format": RECORD_FORMAT, "parameters": run.parameters, "seed": run.seed}
    write_json(folder / run.file, head | answer._asdict())


def finished(folder: Path, run: Run) -> Answer | None:
    """Return the answer of a run that need not be repeated, or None."""
    if not (path := folder / run.file).exists():
        return None
    try:
        record = parse_json(read_text(path), str(path)).validate(_RecordSpec)
    except InputError as error:
        raise InputError(f"{error} (delete this file to repeat its run)") from None
    return Answer(record.metrics) if record.error is None else None
