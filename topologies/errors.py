"""The exception that all bad input raises, and hints for its messages."""

import difflib
from collections.abc import Iterable
from unicodedata import normalize


class InputError(ValueError):
    """A scenario, plan or argument is wrong. The message names the cause and, if known, where."""


def nearest(word: str, known: Iterable[str], similarity: float = 0.6) -> str | None:
    """Return the one of ``known`` that is most like ``word``, or None if none is similar enough.

    ``similarity`` is the least ratio of ``difflib`` that counts, from 0 to 1. Case is ignored.
    """
    choices = {choice.casefold(): choice for choice in known}
    close = difflib.get_close_matches(word.casefold()[:200], choices, n=1, cutoff=similarity)
    return choices[close[0]] if close else None


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the tail of a message about an unknown ``word``: its nearest match, or the choices."""
    choices = list(dict.fromkeys(known))
    if close := nearest(word, choices):
        alike = close != word and normalize("NFC", close) == normalize("NFC", word)
        return f"; did you mean {close!r}?" + " (the accents are encoded differently)" * alike
    return f"; choose from {', '.join(choices)}" if 0 < len(choices) <= 12 else ""


def first_few(names: Iterable[str], most: int = 3) -> str:
    """Return the first few of ``names`` for a message, and how many more there are."""
    every = list(names)
    rest = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest
