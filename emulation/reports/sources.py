"""Find the runs and sweeps that a user names, and give each a name of its own."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ...topologies import InputError
from ...topologies.model.graphs import unused_name
from .run_file import StoredRun, read_run, writable
from .sweep_folder import FILES, StoredSweep, read_sweep

_RESULTS = "results.json"


def input_files(path: Path) -> list[Path]:
    """Return the files that the report reads of a folder, or of a file in it."""
    if not os.path.exists(path):
        raise InputError(f"{path}: there is no such folder or file")
    if not os.path.isdir(path):
        return [path.with_name(name) for name in FILES] if path.name in FILES else [path]
    for names in (_RESULTS,), FILES:
        if any(os.path.lexists(path / name) for name in names):
            return [path / name for name in names]
    inner = min(path.glob(f"*/{_RESULTS}"), default=None)
    hint = f"; did you mean {inner.parent}?" if inner else ""
    raise InputError(f"{path}: it has no {_RESULTS} of a run and no {FILES[0]} of a sweep{hint}")


def read_sources(paths: Sequence[Path]) -> dict[str, StoredRun | StoredSweep]:
    """Read each run or sweep once. Its name is its folder's, with the parent's if need be."""
    files = {os.path.realpath(file): file for file, *_ in map(input_files, paths)}.values()
    homes = [
        Path(os.path.abspath(file.parent if file.name in (_RESULTS, *FILES) else file))
        for file in files
    ]
    uses, taken = Counter(home.name for home in homes), set[str]()
    sources: dict[str, StoredRun | StoredSweep] = {}
    for file, home in zip(files, homes, strict=True):
        name = home.name if uses[home.name] == 1 else f"{home.parent.name}/{home.name}"
        source = read_sweep(file.parent) if file.name in FILES else read_run(file)
        sources[unused_name(writable(name), taken)] = source
    return sources
