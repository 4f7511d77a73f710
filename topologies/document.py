"""Read users' YAML and JSON files, and say on which line they are wrong."""

import codecs
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from .errors import InputError, suggest

Key = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)

MAX_BYTES = 64 * 2**20
MAX_VALUES = 1_000_000
MAX_DEPTH = 40

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EXPECTED = {
    "model_type": "keys and values",
    "dict_type": "keys and values",
    "list_type": "a list",
    "tuple_type": "a list",
    "string_type": "text",
}


class Strict(BaseModel):
    """A schema in which an unknown key is an error that suggests the nearest known one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and cls.model_config.get("extra") == "forbid":
            known = [spec.alias or name for name, spec in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise _UnknownKeyError(str(key), known)
        return data


class _UnknownKeyError(ValueError):
    def __init__(self, key: str, known: list[str]) -> None:
        super().__init__(f"unknown key {key!r}{suggest(key, known)}")
        self.key = key


@dataclass(frozen=True)
class Document:
    """A parsed file, with the line of each value where the format tells it."""

    name: str
    data: Any
    lines: Mapping[Key, int] = field(default_factory=dict)

    def where(self, key: Key) -> str:
        """Return ``file:line`` for the value at ``key``, or for the nearest one around it."""
        for length in range(len(key), -1, -1):
            if key[:length] in self.lines:
                return f"{self.name}:{self.lines[key[:length]]}"
        return self.name

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Put the file and line of ``key`` before any :class:`InputError` raised inside."""
        try:
            yield
        except InputError as error:
            raise InputError(": ".join(filter(None, [self.where(key), str(error)]))) from None

    def validate(self, model: type[Model]) -> Model:
        """Return the data as ``model``, or raise :class:`InputError` for its first fault."""
        try:
            return model.model_validate(self.data)
        except ValidationError as error:
            fault = error.errors()[0]
        key: Key = fault["loc"]
        cause = fault.get("ctx", {}).get("error")
        if fault["type"] == "missing":
            key, last = key[:-1], key[-1]
            text = f"the key {last!r} is missing" if isinstance(last, str) else "too few items"
        elif fault["type"] in _EXPECTED:
            text = f"expected {_EXPECTED[fault['type']]}, found {_describe(fault['input'])}"
        else:
            text = str(cause or fault["msg"].replace("Input should be", "expected"))
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key)
        line_key = (*key, cause.key) if isinstance(cause, _UnknownKeyError) else key
        parts = (self.where(line_key), path.removeprefix("."), text)
        raise InputError(": ".join(part for part in parts if part))


def _describe(value: object) -> str:
    if value is None:
        return "nothing"
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "keys and values"
    return repr(value)[:60]


def read_text(path: str | os.PathLike[str]) -> str:
    """Return a file's text: UTF-8, or what its byte-order mark says."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: the file is larger than {MAX_BYTES // 2**20} MiB")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: this is not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not UTF-8 text; save the file as UTF-8")
    return text


def parse_json(text: str, name: str) -> Document:
    """Parse JSON, refusing a key that is given twice."""

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if key in result:
                raise InputError(f"{name}: the key {key!r} is given twice")
            result[key] = value
        return result

    try:
        return Document(name, json.loads(text, object_pairs_hook=mapping))
    except json.JSONDecodeError as error:
        raise InputError(f"{name}:{error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{name}: the JSON is nested too deeply") from None


def parse_yaml(text: str, name: str) -> Document:
    """Parse YAML, leaving every scalar as text so that ``NO`` and ``010`` stay names."""
    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = ", ".join(part for part in (error.context, error.problem) if part)
        raise InputError(f"{name}:{line}: not valid YAML: {cause}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{name}: not valid YAML: {str(error).splitlines()[0]}") from None
    except RecursionError:
        raise InputError(f"{name}: nested more than {MAX_DEPTH} levels deep") from None
    if root is None:
        raise InputError(f"{name}: the file is empty")
    reader = _TreeReader(name)
    return Document(name, reader.read(root, (), 0), reader.lines)


class _TreeReader:
    """Turns YAML nodes into plain data, with a bound on what aliases may expand to."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.lines: dict[Key, int] = {}
        self.values = 0

    def read(self, node: yaml.Node, key: Key, depth: int) -> Any:
        self.lines.setdefault(key, node.start_mark.line + 1)
        self.values += 1
        if depth > MAX_DEPTH:
            raise self._error(node, f"nested more than {MAX_DEPTH} levels deep")
        if self.values > MAX_VALUES:
            raise self._error(node, f"more than {MAX_VALUES:,} values, counting aliases")
        if isinstance(node, yaml.SequenceNode):
            return [self.read(item, (*key, i), depth + 1) for i, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key, depth + 1)
        return None if node.value == "" and node.tag.endswith(":null") else node.value

    def _mapping(self, node: yaml.MappingNode, key: Key, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode):
                raise self._error(name, "a key must be plain text")
            if name.tag.endswith(":merge"):
                for base in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(base, yaml.MappingNode):
                        raise self._error(name, "'<<' merges only keys and values")
                    merged = self.read(base, key, depth) | merged
            elif name.value in own:
                raise self._error(name, f"the key {name.value!r} is given twice")
            else:
                self.lines[(*key, name.value)] = name.start_mark.line + 1
                own[name.value] = self.read(value, (*key, name.value), depth)
        return merged | own

    def _error(self, node: yaml.Node, text: str) -> InputError:
        return InputError(f"{self.name}:{node.start_mark.line + 1}: {text}")


def check_writable(path: Path, sparing: Path | None = None) -> None:
    """Raise :class:`InputError` now if ``path`` cannot be written, or is the input ``sparing``."""
    if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
        return  # a pipe or a device
    if sparing is not None and os.path.realpath(path) == os.path.realpath(sparing):
        raise InputError(f"{path}: this is the input; give the output another name")
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if not os.path.isdir(folder):
        raise InputError(f"{path}: cannot write it: {folder} is not a folder")
    if os.path.isdir(path) or not os.access(folder, os.W_OK | os.X_OK):
        cause = "it is a folder" if os.path.isdir(path) else f"no permission to write in {folder}"
        raise InputError(f"{path}: cannot write it: {cause}")


def write_json(path: str | os.PathLike[str], data: object) -> None:
    """Write ``data`` whole or not at all, making the folder if need be."""
    write_text(path, json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write ``text`` in UTF-8, as :func:`write_json` does."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():
            target.write_text(text, encoding="utf-8")  # a pipe or a device must not be replaced
            return
        target = target.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            draft.write_text(text, encoding="utf-8")
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
