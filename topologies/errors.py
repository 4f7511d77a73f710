"""The error that all bad input raises."""

import difflib
from collections.abc import Iterable
from unicodedata import normalize


class InputError(ValueError):
    """A scenario, plan or argument is wrong. The message names the cause and, if known, where."""


def nearest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """Return the one of ``known`` that is most like ``word``, if any has that ``likeness``."""
    choices = {choice.casefold(): choice for choice in known}
    close = difflib.get_close_matches(word.casefold()[:200], choices, n=1, cutoff=likeness)
    return choices[close[0]] if close else None


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the tail of a message about an unknown ``word``: its nearest match, or the choices."""
    choices = list(dict.fromkeys(known))
    if close := nearest(word, choices):
        alike = close != word and normalize("NFC", close) == normalize("NFC", word)
        return f"; did you mean {close!r}?" + " (the accents are encoded differently)" * alike
    return f"; choose from {', '.join(choices)}" if 0 < len(choices) <= 12 else ""


def some(names: Iterable[str], most: int = 3) -> str:
    """Return the first few of ``names`` for a message, and how many more there are."""
    every = list(names)
    rest = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest
