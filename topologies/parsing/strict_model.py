"""The base class of every schema. It refuses unknown keys, but tolerates variants of spelling."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any, ClassVar, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, model_validator

from ..errors import nearest, suggest

_GAPS = re.compile(r"[\s_-]+")


def fold(word: object) -> str:
    """Return ``word`` in lower case and without spaces, hyphens or underscores.

    Keys and keywords are compared in this form, so ``Max delay`` matches ``max_delay``.
    """
    return _GAPS.sub("", str(word)).casefold()


class BadKeyError(ValueError):
    """A mapping has a ``key`` that it must not have. The message will give that key's line."""

    def __init__(self, key: str, text: str) -> None:
        super().__init__(text)
        self.key = key


def missing_key(key: str, typed: Iterable[str], others: Iterable[str] = ()) -> ValueError:
    """Return the error for a required ``key`` that is absent.

    If one of the ``typed`` keys looks like a misspelling of it, the error points at that one
    instead. The same holds for ``others``, the keys that could have stood in for ``key``.
    """
    for wanted in (key, *others):
        if close := nearest(wanted, typed, 0.75):
            return BadKeyError(close, f"unknown key {close!r}; did you mean {wanted!r}?")
    return ValueError(f"the key {key!r} is missing")


class StrictModel(BaseModel):
    """A schema in which an unknown key is an error that suggests the nearest known one.

    Keys, and the values of ``Literal`` fields, may come in any letter case and with stray spaces.
    ``sibling_keys`` lists the keys of the same mapping that another schema checks, so that a hint
    can suggest them too.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    sibling_keys: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        keys, words = _spellings(cls)
        respelt = {}
        for typed, value in data.items():
            key: Any = typed if typed in words else keys.get(fold(typed), typed)
            if key not in words and cls.model_config.get("extra") == "forbid":
                hint = suggest(str(key), [*words, *cls.sibling_keys])
                if str(key)[:1].isdecimal() and value is None:
                    hint = "; write decimals with a point, as in 2.5"
                raise BadKeyError(key, f"unknown key {str(key)[:60]!r}{hint}")
            if key in respelt:
                raise BadKeyError(typed, f"the key {key!r} is given twice")
            respelt[key] = _keywords(value, words[key]) if words.get(key) else value
        return respelt


def _keywords(value: Any, words: Mapping[str, str]) -> Any:
    if isinstance(value, list):
        return [_keywords(item, words) for item in value]
    return words.get(fold(value), value) if isinstance(value, str) else value


@cache
def _spellings(model: type[BaseModel]) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
    """Return a model's keys by their folded form, and likewise each key's keywords."""
    words = {}
    for name, spec in model.model_fields.items():
        leaves = list(_leaves(spec.annotation))
        # A field that also takes free text has no keywords, since a name must stay as typed.
        known = [] if str in leaves else [leaf for leaf in leaves if isinstance(leaf, str)]
        words[spec.alias or name] = {fold(word): word for word in known}
    return {fold(key): key for key in words}, words


def _leaves(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    elif get_origin(annotation) is None:
        yield annotation
    else:
        for argument in get_args(annotation):
            yield from _leaves(argument)
