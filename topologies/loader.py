"""Build a :class:`Scenario` from a file."""

import os
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

from .document import Document, parse_yaml, read_text
from .errors import InputError, suggest
from .experiment_loader import build_experiment
from .model import DEFAULT_BANDWIDTH, DEFAULT_CPU, Substrate
from .network_loader import build_requests
from .scenario import (
    Recovery,
    Scenario,
)
from .schema import ScenarioSpec, SubstrateSpec
from .substrate_loader import build_substrate
from .tables import parse_table, with_tables
from .workload_loader import build_simulation

_EXAMPLE = "example:"


def examples() -> dict[str, Path]:
    """Return the bundled files, by the name that follows ``example:``."""
    folder = Path(str(files("survnet.examples")))
    paths = sorted(folder.glob("*.yaml")) + sorted(folder.glob("sweeps/*.yaml"))
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in paths}


def locate(source: str, folder: Path = Path()) -> Path:
    """Return the file that ``source`` names: a bundled example, or one relative to ``folder``."""
    if not source.startswith(_EXAMPLE):
        return folder / source
    key, bundled = source.removeprefix(_EXAMPLE), examples()
    if key not in bundled:
        raise InputError(f"there is no example {key!r}{suggest(key, bundled)}")
    return bundled[key]


def read_document(source: str, folder: Path = Path()) -> Document:
    """Parse the file that ``source`` names: a table if it ends in .csv, and else YAML."""
    path = locate(source, folder)
    parse = parse_table if path.suffix.casefold() == ".csv" else parse_yaml
    return parse(read_text(path), source if source.startswith(_EXAMPLE) else str(path))


def load_scenario(source: str | os.PathLike[str], *, seed: int | None = None) -> Scenario:
    """Read a scenario file, or a bundled one such as ``example:germany50``.

    ``seed`` takes the place of the file's own, in all that is drawn at random.

    Raises:
        InputError: with the file, the line and the cause.
    """
    folder = locate(os.fspath(source)).parent
    document = read_document(os.fspath(source))
    return build_scenario(document, lambda name: read_document(name, folder), seed)


def build_scenario(
    document: Document, read: Callable[[str], Document], seed: int | None = None
) -> Scenario:
    """Resolve a parsed scenario. ``read`` opens the files that it names."""
    spec = with_tables(document, read).validate(ScenarioSpec)
    seed = spec.seed if seed is None else seed
    substrate, notices = build_substrate(document, spec.substrate, seed)
    bare = Scenario(substrate, build_requests(document, spec.networks, substrate))
    return Scenario(
        substrate,
        bare.networks,
        recovery=Recovery(**spec.recovery.model_dump()) if spec.recovery else None,
        experiment=build_experiment(document, spec.experiment, bare),
        simulation=None
        if spec.simulation is None
        else build_simulation(document, spec.simulation, substrate, bare.networks, read),
        seed=seed,
        notices=tuple(notices),
    )


def load_substrate(source: str) -> Substrate:
    """Return a catalogue topology, with the default bandwidth and CPU throughout."""
    return read_substrate(source)[0]


def read_substrate(source: str) -> tuple[Substrate, list[str]]:
    """Return what :func:`load_substrate` does, with the notices of what was dropped."""
    defaults = {"bandwidth": DEFAULT_BANDWIDTH, "cpu": DEFAULT_CPU}
    document = Document("", {"source": source, "defaults": defaults})
    return build_substrate(document, document.validate(SubstrateSpec), 1)
