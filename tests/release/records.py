"""The pinned folders, and the plain data in them."""

import csv
import json
from collections.abc import Mapping, Set
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASES = sorted(file.parent for file in HERE.glob("*/surface"))
_WIDTH = 120


def read(file):
    """Return the data of a JSON file."""
    return json.loads(file.read_text(encoding="utf-8"))


def rows(file):
    """Return the rows of a CSV file."""
    with file.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def write(file, data):
    """Write JSON for people, with whatever fits on one line."""
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(_text(data, "", 0) + "\n", encoding="utf-8")


def _text(data, indent, used):
    line = json.dumps(data, ensure_ascii=False)
    if used + len(line) <= _WIDTH or not isinstance(data, dict | list):
        return line
    inner = indent + " "
    if isinstance(data, list):
        items, (start, end) = [(inner, each) for each in data], "[]"
    else:
        items = [(f"{inner}{json.dumps(k, ensure_ascii=False)}: ", v) for k, v in data.items()]
        start, end = "{}"
    lines = ",\n".join(head + _text(each, inner, len(head)) for head, each in items)
    return f"{start}\n{lines}\n{indent}{end}"


def plain(value):
    """Return survnet's data as JSON has it, less the fields that only serve its messages."""
    if is_dataclass(value) or hasattr(value, "_fields"):
        names = getattr(value, "_fields", None) or [each.name for each in fields(value)]
        wording = {"notices", "files", *(["origin"] if "scheme" in names else [])}
        kept = (name for name in names if name not in wording and name[0] != "_")
        return {name: plain(getattr(value, name)) for name in kept}
    if isinstance(value, Mapping):
        return {k if isinstance(k, str) else "/".join(k): plain(v) for k, v in value.items()}
    if isinstance(value, Set | list | tuple):
        return [plain(each) for each in (sorted(value) if isinstance(value, Set) else value)]
    return str(value) if isinstance(value, Path) else value


def pinned(pattern):
    """Return each release with each of its files that match, as the parameters of a test."""
    cases = [
        pytest.param(folder, name, id=f"{folder.name}-{name}")
        for folder in RELEASES
        for name in sorted(str(file.relative_to(folder)) for file in folder.glob(pattern))
    ]
    assert cases, f"no release has {pattern}"
    return pytest.mark.parametrize(("release", "name"), cases, indirect=["release"])


def require_none(breaks):
    """Fail with a line for each break."""
    found = list(breaks)
    assert not found, "\n".join(["this breaks a release:", *found])
