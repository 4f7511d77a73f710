"""Find the runs and sweeps at the paths that a user gives, and give each a unique name."""

import logging
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ....topologies import InputError
from ....topologies.model.graphs import unused_name
from .run_file import StoredRun, escape_unwritable, read_run
from .sweep_folder import SWEEP_TABLES, StoredSweep, read_sweep

_RESULTS = "results.json"
_log = logging.getLogger(__name__)


def input_files(path: Path) -> list[Path]:
    """Return the files that the report reads for ``path``, which is a folder or a file in one."""
    if not os.path.exists(path):
        raise InputError(f"{path}: there is no such folder or file")
    if not os.path.isdir(path):
        return (
            [path.with_name(name) for name in SWEEP_TABLES] if path.name in SWEEP_TABLES else [path]
        )
    for names in (_RESULTS,), SWEEP_TABLES:
        if any(os.path.lexists(path / name) for name in names):
            return [path / name for name in names]
    inner = min(path.glob(f"*/{_RESULTS}"), default=None)
    hint = f"; did you mean {inner.parent}?" if inner else ""
    raise InputError(
        f"{path}: it has no {_RESULTS} of a run and no {SWEEP_TABLES[0]} of a sweep{hint}"
    )


def read_sources(paths: Sequence[Path]) -> dict[str, StoredRun | StoredSweep]:
    """Read each run or sweep once, and return them by name.

    A source is named after its folder. Where two folders have the same name, the name of the parent
    folder is put in front.
    """
    files = {os.path.realpath(file): file for file, *_ in map(input_files, paths)}.values()
    locations = [
        Path(os.path.abspath(file.parent if file.name in (_RESULTS, *SWEEP_TABLES) else file))
        for file in files
    ]
    uses, taken = Counter(location.name for location in locations), set[str]()
    sources: dict[str, StoredRun | StoredSweep] = {}
    for file, location in zip(files, locations, strict=True):
        name = (
            location.name if uses[location.name] == 1 else f"{location.parent.name}/{location.name}"
        )
        _log.info("reading %s", file)
        source = read_sweep(file.parent) if file.name in SWEEP_TABLES else read_run(file)
        sources[unused_name(escape_unwritable(name), taken)] = source
    return sources
