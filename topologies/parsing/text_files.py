"""Read and write text files. Every problem with a file is an ``InputError`` that names it."""

import json
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..errors import InputError, nearest
from .encoding import decode
from .limits import MAX_BYTES
from .workbooks import is_workbook, workbook_text

_log = logging.getLogger(__name__)


def read_text(path: str | os.PathLike[str]) -> str:
    """Return a file's text, in whichever encoding it was saved."""
    return decode(_read_bytes(path), str(path))[0]


def read_file(path: str | os.PathLike[str]) -> tuple[str, str | None]:
    """Return the text of a file or a workbook, and a notice if its encoding is in doubt."""
    raw = _read_bytes(path)
    return (workbook_text(raw, str(path)), None) if is_workbook(raw) else decode(raw, str(path))


def _read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: cannot read it: {error.strerror}{_suggest_sibling(Path(path))}"
        ) from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: the file is larger than {MAX_BYTES // 2**20} MiB")
    _log.debug("read %d bytes from %s", len(raw), path)
    return raw


def _suggest_sibling(path: Path) -> str:
    try:
        close = None if path.exists() else nearest(path.name, os.listdir(path.parent), 0.8)
    except OSError:
        return ""
    return f"; did you mean {close!r}?" if close else ""


def check_writable(path: Path, input_path: Path | None = None) -> None:
    """Raise :class:`InputError` early if ``path`` cannot be written.

    ``input_path`` is the command's input file, which the output must not overwrite.
    """
    if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
        return  # a pipe or a device
    if input_path is not None and os.path.realpath(path) == os.path.realpath(input_path):
        raise InputError(f"{path}: this is the input; give the output another name")
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if not os.path.isdir(folder):
        raise InputError(f"{path}: cannot write it: {folder} is not a folder")
    if os.path.isdir(path) or not os.access(folder, os.W_OK | os.X_OK):
        cause = "it is a folder" if os.path.isdir(path) else f"no permission to write in {folder}"
        raise InputError(f"{path}: cannot write it: {cause}")


def write_json(path: str | os.PathLike[str], data: object) -> None:
    """Write ``data`` as JSON, in the way of :func:`write_text`."""
    write_text(path, json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write ``text`` in UTF-8, completely or not at all, and make the folder if it is missing."""
    with writing(path) as write:
        write(text)


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[Callable[[str], None]]:
    """Give a function that adds text to a file, in the way of :func:`write_text`.

    The text goes to a hidden file beside ``path``, and replaces it if the block ends without error.
    """

    def write(text: str) -> None:
        with _naming(path):
            file.write(text)

    def discard() -> None:
        with suppress(OSError):
            file.close()
        if draft != target:
            draft.unlink(missing_ok=True)

    with ExitStack() as cleanup:
        with _naming(path):
            draft = target = Path(path)
            if not target.exists() or target.is_file():  # A pipe or a device must not be replaced.
                target = target.resolve()
                target.parent.mkdir(parents=True, exist_ok=True)
                draft = target.with_name(f".{target.name}.{os.getpid()}")
            file = draft.open("w", encoding="utf-8")
        cleanup.callback(discard)
        yield write
        with _naming(path):
            file.close()
            if draft != target:
                draft.replace(target)


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn a failure to write into an ``InputError`` that names ``path``."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
