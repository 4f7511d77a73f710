"""Find the files that a user names, and read each one once."""

from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path

from .document import Document, parse_yaml, read_text
from .errors import InputError, suggest
from .tables import parse_table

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


@dataclass
class Files:
    """Reads files by their names relative to ``folder``, and notes the text of each in ``used``.

    Readers that share a ``cache`` see the same text, even if the file is edited meanwhile.
    """

    folder: Path = Path()
    cache: dict[str, str] = field(default_factory=dict)
    used: dict[str, str] = field(default_factory=dict)

    def label(self, name: str) -> str:
        """Return what messages call a file."""
        return name if name.startswith(_EXAMPLE) else str(self.folder / name)

    def text(self, name: str) -> str:
        """Return a file's text."""
        if name not in self.cache:
            self.cache[name] = read_text(locate(name, self.folder))
        self.used[name] = self.cache[name]
        return self.cache[name]

    def document(self, name: str) -> Document:
        """Parse a file: as a table if its name ends in .csv, and else as YAML."""
        parse = parse_table if name.casefold().endswith(".csv") else parse_yaml
        return parse(self.text(name), self.label(name))
