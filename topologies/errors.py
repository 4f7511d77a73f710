"""The error that all bad input raises."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A scenario, plan or argument is wrong. The message names the cause and, if known, where."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the tail of a message about an unknown ``word``: its nearest match, or the choices."""
    choices = {choice.casefold(): choice for choice in known}
    close = difflib.get_close_matches(word.casefold(), choices, n=1)
    if close:
        return f"; did you mean {choices[close[0]]!r}?"
    if 0 < len(choices) <= 12:
        return f"; choose from {', '.join(choices.values())}"
    return ""
