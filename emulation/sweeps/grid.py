"""A sweep file: one scenario, the values that its keys take in turn, and seeds."""

import hashlib
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from ...topologies import InputError, Scenario
from ...topologies.errors import suggest
from ...topologies.loaders.scenario import build_scenario
from ...topologies.parsing.document import Document
from ...topologies.parsing.files import Files, locate
from ...topologies.parsing.strict_model import StrictModel, fold
from ...topologies.schema.fields import Name, Seed, check_format
from .edits import edited
from .jobs import METRICS, Command, check

SWEEP_FORMAT = 1
MOST_RUNS = 100_000
OWN_COLUMNS = ("seed", "status", "error", "file", "metric", "runs", "mean", "sd", "low", "high")
Edits = Mapping[str, Any]


def _seeds(value: Any) -> Any:
    if isinstance(value, list):
        return value
    if not (str(value).isdecimal() and 1 <= int(value) <= MOST_RUNS):
        raise ValueError(f"expected how many seeds, up to {MOST_RUNS:,}, or a list of them")
    return list(range(1, int(value) + 1))


class _SweepSpec(StrictModel):
    format: Annotated[int, BeforeValidator(lambda value: check_format(value, SWEEP_FORMAT))] = 1
    scenario: Any
    command: Command = "simulate"
    seeds: Annotated[list[Seed], BeforeValidator(_seeds), Field(min_length=1)] = Field(
        default_factory=lambda: [1]
    )
    set: dict[Name, Any] = Field(default_factory=dict)
    grid: dict[Name, Any] = Field(default_factory=dict)
    show: list[Name] = Field(default_factory=list)


class Point(NamedTuple):
    """One run: a label on each axis, and a seed."""

    labels: tuple[str, ...]
    seed: int


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """A grid of runs, from :func:`load_sweep`. ``axes`` has each label's edits of the scenario."""

    name: str
    command: Command
    axes: Mapping[str, Mapping[str, Edits]]
    seeds: tuple[int, ...]
    show: tuple[str, ...]
    _base: Document
    _folder: Path
    _files: dict[str, tuple[str, str | None]]

    def points(self) -> Iterator[Point]:
        """Yield every run, in the order of the tables."""
        for labels in product(*self.axes.values()):
            yield from (Point(labels, seed) for seed in self.seeds)

    def describe(self, point: Point) -> str:
        """Return a run in words."""
        pairs = zip((*self.axes, "seed"), (*point.labels, point.seed), strict=True)
        return ", ".join(f"{axis} {label}" for axis, label in pairs)

    def _document(self, labels: Sequence[str]) -> Document:
        data = self._base.data
        for choices, label in zip(self.axes.values(), labels, strict=True):
            for path, value in choices[label].items():
                data = edited(data, path, value)
        return Document(self._base.name, data, self._base.lines)

    def _reader(self) -> Files:
        # One cache, so that a file which is edited meanwhile cannot split the sweep.
        return Files(self._folder, self._files)

    def scenario(self, point: Point) -> Scenario:
        """Return the scenario of one run."""
        return build_scenario(self._document(point.labels), self._reader(), point.seed)

    def identity(self, labels: Sequence[str]) -> str:
        """Check one cell of the grid, and return a digest of all that its results depend on."""
        point, files = Point(tuple(labels), self.seeds[0]), self._reader()
        with Document(f"{self.name}: with {self.describe(point)}", None).at():
            document = self._document(labels)
            check(self.command, build_scenario(document, files, point.seed))
        used = [files.parsed.get(name, text) for name, text in files.used.items()]
        text = json.dumps([version("survnet"), self.command, document.data, used])
        return hashlib.sha256(text.encode()).hexdigest()[:20]


def load_sweep(source: str | os.PathLike[str]) -> Sweep:
    """Read a sweep file, or a bundled one such as ``example:sweeps/hybrid-share``.

    Raises:
        InputError: with the file, the line and the cause.
    """
    document, folder = Files().document(os.fspath(source)), locate(os.fspath(source)).parent
    spec = document.validate(_SweepSpec)
    with document.at("scenario"):
        if isinstance(spec.scenario, str):
            base, folder = (
                Files(folder).document(spec.scenario),
                locate(spec.scenario, folder).parent,
            )
        elif isinstance(spec.scenario, dict):
            lines = {
                key[1:]: n
                for key, n in document.lines.items()
                if key and fold(key[0]) == "scenario"
            }
            base = Document(document.name, spec.scenario, lines)
        else:
            raise InputError("scenario takes a file's name, or a scenario's keys")
    for path, value in spec.set.items():
        with document.at("set", path):
            base = Document(base.name, edited(base.data, _not_seed(path), value), base.lines)
    axes = {}
    for axis, values in spec.grid.items():
        with document.at("grid", axis):
            axes[axis] = _axis(_not_seed(axis), values, METRICS[spec.command])
    with document.at("seeds"):
        if len(set(spec.seeds)) < len(spec.seeds):
            raise InputError("a seed is given twice, which would narrow the confidence intervals")
        if (runs := len(spec.seeds) * math.prod(map(len, axes.values()))) > MOST_RUNS:
            raise InputError(f"the sweep has {runs:,} runs; the limit is {MOST_RUNS:,}")
    with document.at("show"):
        for name in (name for name in spec.show if name not in METRICS[spec.command]):
            raise InputError(f"there is no metric {name!r}{suggest(name, METRICS[spec.command])}")
    return Sweep(
        name=document.name,
        command=spec.command,
        axes=axes,
        seeds=tuple(spec.seeds),
        show=tuple(spec.show),
        _base=base,
        _folder=folder,
        _files={},
    )


def _not_seed(path: str) -> str:
    if fold(path) == "seed":
        raise InputError("give the seeds under the sweep's own key `seeds`")
    return path


def _axis(axis: str, values: Any, metrics: Sequence[str]) -> dict[str, Edits]:
    if axis in OWN_COLUMNS or axis in metrics:
        raise InputError(f"the tables have a column {axis!r} already; give the axis another name")
    if not values or not isinstance(values, list | dict):
        raise InputError("expected a list of values, or labels with the keys that each one sets")
    if isinstance(values, dict):
        for label, edits in values.items():
            if not isinstance(edits, dict | None):
                raise InputError(f"{label!r} needs the keys that it sets, as in {{recovery: none}}")
        return {k: {_not_seed(p): v for p, v in (e or {}).items()} for k, e in values.items()}
    choices: dict[str, Edits] = {}
    for value in values:
        label = value if isinstance(value, str) else _flow(value)
        if label in choices:
            raise InputError(f"the value {label} is given twice")
        choices[label] = {axis: value}
    return choices


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(each)}" for key, each in value.items()) + "}"
    return f"[{', '.join(map(_flow, value))}]" if isinstance(value, list) else str(value or "~")
