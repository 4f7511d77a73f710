"""Describe the public Python names, in a way that tells nothing of the modules behind them."""

import dataclasses
import inspect
import typing
from collections.abc import Mapping
from functools import cached_property
from importlib import import_module

from .records import plain

MODULES = [
    f"survnet.{name}"
    for name in ("topologies", "algorithms", "controller", "emulation", "emulation.topo")
]
# Only these members of these classes are released.
_ONLY = {"Ledger": {"free_cpu", "free_bandwidth"}, "Options": set()}
_OPERATORS = {"__bool__", "__or__", "__and__", "__sub__", "__iter__", "__len__", "__getitem__"}


def python_surface(earlier=None):
    """Describe every public name.

    A type without a public name is described where it is used. With an ``earlier`` description, so
    is a type that had no public name then.
    """
    modules = map(import_module, MODULES)
    public = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    return describe(public, earlier)


def describe(public, earlier=None):
    """Describe the objects of ``public``, which has them by their full names."""
    describer = _Describer(public, public if earlier is None else earlier)
    return {name: describer.any(name, value) for name, value in public.items()}


def _is_record(kind):
    return inspect.isclass(kind) and (dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"))


def _field_names(kind):
    names = kind._fields if hasattr(kind, "_fields") else [f.name for f in dataclasses.fields(kind)]
    return [name for name in names if name[0] != "_"]


def _filled(**parts):
    return {key: value for key, value in parts.items() if value}


class _Describer:
    def __init__(self, public, known):
        self._scope = {name.rpartition(".")[2]: value for name, value in public.items()}
        self._names = {v: k for k, v in public.items() if inspect.isclass(v) and k in known}
        self._own = {"survnet"} | {kind.__module__.split(".")[0] for kind in self._names}

    def any(self, name, value):
        if inspect.isclass(value):
            return self._class(value, _ONLY.get(name.rpartition(".")[2]))
        if callable(value):
            return {"kind": "function", **self._signature(value)}
        if isinstance(value, Mapping):
            members = {key: self.any(key, each) for key, each in value.items()}
            return {"kind": "mapping", "members": members}
        return {"kind": "value"}

    def _is_own(self, kind):
        return kind.__module__.split(".")[0] in self._own

    def _class(self, kind, only):
        bases = [
            self._names.get(base) or f"{base.__module__.split('.')[0]}.{base.__name__}"
            for base in kind.__mro__[1:-1]
            if base in self._names or not self._is_own(base)
        ]
        found = {"kind": "class", **_filled(bases=bases)}
        fields = _field_names(kind) if _is_record(kind) else []
        if fields:
            found |= self._record(kind, (kind,))
            found["parameters"] = self._parameters(kind, self._hints(kind))
        elif inspect.isfunction(kind.__init__) and self._is_own(kind.__init__):
            found |= self._signature(kind.__init__, skip=1)
        names = {name for base in kind.__mro__ if self._is_own(base) for name in vars(base)}
        names = {name for name in names if name[0] != "_" or name in _OPERATORS} - set(fields)
        members = sorted(names if only is None else names & only)
        return found | _filled(members={name: self._member(kind, name) for name in members})

    def _member(self, kind, name):
        member = inspect.getattr_static(kind, name)
        if isinstance(member, classmethod | staticmethod):
            return {"kind": "class method", **self._signature(getattr(kind, name))}
        if inspect.isfunction(member):
            return {"kind": "method", **self._signature(member, skip=1)}
        if isinstance(member, property | cached_property):
            getter = member.fget if isinstance(member, property) else member.func
            returns = self._records(self._hints(getter).get("return"))
            return {"kind": "attribute", **_filled(returns=returns)}
        return {"kind": "attribute"}

    def _hints(self, owner):
        # A module may import a public name for the type checker alone.
        return typing.get_type_hints(owner, localns=self._scope | vars(inspect.getmodule(owner)))

    def _signature(self, function, skip=0):
        hints = self._hints(function)
        parameters = self._parameters(function, hints)[skip:]
        for each in parameters:
            each |= _filled(takes=self._records(hints.get(each["name"])))
        return {"parameters": parameters, **_filled(returns=self._records(hints.get("return")))}

    def _parameters(self, function, hints):
        factories = {
            each.name: each.default_factory
            for each in (dataclasses.fields(function) if dataclasses.is_dataclass(function) else ())
            if each.default_factory is not dataclasses.MISSING
        }
        found = []
        for name, each in inspect.signature(function).parameters.items():
            default = factories[name]() if name in factories else each.default
            entry = {"name": name, "kind": each.kind.description}
            if default is not each.empty:
                entry["default"] = self._value(default)
            if typing.get_origin(hints.get(name)) is typing.Literal:
                entry["choices"] = list(typing.get_args(hints[name]))
            found.append(entry)
        return [each for each in found if each["name"][0] != "_"]

    def _value(self, value):
        if inspect.isclass(value):
            return f"<{self._names.get(value, 'class')}>"
        return "<function>" if callable(value) else plain(value)

    def _record(self, kind, path):
        hints, names = self._hints(kind), _field_names(kind)
        inner = {name: self._records(hints.get(name), path) for name in names}
        shape = "named tuple" if issubclass(kind, tuple) else "dataclass"
        return {"shape": shape, "fields": names, **_filled(holds=_filled(**inner))}

    def _records(self, hint, path=()):
        """Describe the dataclasses and named tuples in a type hint that have no public name."""
        if _is_record(hint):
            unnamed = hint not in self._names and hint not in path and _field_names(hint)
            return [self._record(hint, (*path, hint))] if unnamed else []
        parts = hint if isinstance(hint, list) else typing.get_args(hint)
        found = [record for part in parts for record in self._records(part, path)]
        return [record for index, record in enumerate(found) if record not in found[:index]]
