"""Change a parsed scenario at dotted paths such as ``networks.bank.scheme``."""

from typing import Any

from ...topologies import InputError
from ...topologies.errors import suggest
from ...topologies.parsing.strict_model import fold

_NULLS = None, "~", "null"


def edited(data: Any, path: str, value: Any) -> Any:
    """Return a copy of ``data`` with ``value`` at ``path``. A null value removes the key instead.

    In a list, a step of the path is an item's ``name``, its position from 0, or ``*`` for every
    item.
    """
    try:
        return _edit(data, path.split("."), value)
    except InputError as error:
        raise InputError(f"cannot set {path}: {error}") from None


def _edit(data: Any, steps: list[str], value: Any) -> Any:
    if not steps:
        return value
    if isinstance(data, list):
        names = [item.get("name") if isinstance(item, dict) else None for item in data]
        step, rest = _split_step(steps, names)
        chosen = [i for i, name in enumerate(names) if step in ("*", name)]
        chosen = chosen or [i for i in range(len(data)) if step == str(i)]
        if not chosen:
            known = [name if isinstance(name, str) else str(i) for i, name in enumerate(names)]
            raise InputError(f"the list has no item {step!r}{suggest(step, known)}")
        return [_edit(item, rest, value) if i in chosen else item for i, item in enumerate(data)]
    if data is not None and not isinstance(data, dict):
        raise InputError(f"the scenario has {data!r} where the key {steps[0]!r} would be")
    result = dict(data or {})
    step, rest = _split_step(steps, list(result))
    if step not in result:
        step = next((key for key in result if fold(key) == fold(step)), step)
    for key in list(result) if step == "*" else [step]:
        if value not in _NULLS or (rest and key in result):
            result[key] = _edit(result.get(key), rest, value)
        else:
            result.pop(key, None)
    return result


def _split_step(steps: list[str], names: list[Any]) -> tuple[str, list[str]]:
    """Split off the first step, which may be a name that itself contains dots."""
    lengths = (count for count in range(len(steps), 1, -1) if ".".join(steps[:count]) in names)
    count = next(lengths, 1)
    return ".".join(steps[:count]), steps[count:]
