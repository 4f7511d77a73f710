"""The comparison passes additions, and names each kind of break."""

from dataclasses import dataclass, field, make_dataclass
from typing import Annotated, Literal, NamedTuple

import pytest
import typer
from fastapi import FastAPI, Query
from pydantic import Field, create_model

from . import command_surface, python_surface
from .compatibility import (
    command_breaks,
    http_breaks,
    input_breaks,
    list_breaks,
    losses,
    lost_keys,
    python_breaks,
)
from .schema_surface import http_surface, tree


def check(breaks, expected):
    """Require no break if none is expected, and else one that says ``expected``."""
    found = list(breaks)
    assert any(expected in each for each in found) if expected else not found, found


def between(old, new):
    before = python_surface.describe(old)
    return python_breaks(before, python_surface.describe(new, before))


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (lambda a, b=1, *, c=None: 0, None),
        (lambda a, b=1, d=2, *, e=3, c=None, **more: 0, None),
        (lambda a=0, b=1, c=None: 0, None),
        (lambda a, *, c=None: 0, "m.f: parameter b is gone"),
        (lambda z, b=1, *, c=None: 0, "parameter a is gone"),
        (lambda a, d=2, b=1, *, c=None: 0, "parameter b is at position 2, and was at 1"),
        (lambda a, *, b=1, c=None: 0, "parameter b is keyword-only"),
        (lambda a, /, b=1, *, c=None: 0, "parameter a is positional-only"),
        (lambda a, b=2, *, c=None: 0, "parameter b has the default 2, and had 1"),
        (lambda a, b=True, *, c=None: 0, "parameter b has the default True"),
        (lambda a, b=1, *, c: 0, "parameter c has lost its default"),
        (lambda a, b=1, *, c=None, d: 0, "parameter d is new and required"),
        (3, "m.f is a value, and was a function"),
    ],
)
def test_functions(new, expected):
    check(between({"m.f": lambda a, b=1, *, c=None: 0}, {"m.f": new, "m.g": print}), expected)


def test_a_name_that_is_gone():
    check(between({"m.f": lambda: 0}, {"n.f": lambda: 0}), "m.f is gone")


def record(*fields, **members):
    kind = make_dataclass("Thing", fields, namespace=members)
    kind.__module__ = __name__
    return kind


A, B = ("a", Literal["x", "y"]), ("b", dict, field(default_factory=dict))
SIZE = property(lambda self: 0)


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (record(("a", str), B, ("c", int, 0), size=SIZE, more=SIZE), None),
        (record(A, size=SIZE), "m.Thing's fields: b is gone"),
        (record(("a", Literal["x"]), B, size=SIZE), "parameter a's choices: y is gone"),
        (record(A, ("c", int, 0), B, size=SIZE), "parameter b is at position 2"),
        (record(A, ("b", dict, field(default_factory=lambda: {"k": 1})), size=SIZE), "the default"),
        (record(A, B), "m.Thing.size is gone"),
        (record(A, B, size=lambda self: 0), "m.Thing.size is a method"),
    ],
)
def test_dataclasses(new, expected):
    check(between({"m.Thing": record(A, B, size=SIZE)}, {"m.Thing": new}), expected)


def test_exceptions_keep_their_bases():
    old = {"m.Error": type("Error", (ValueError,), {})}
    check(between(old, {"m.Error": type("Error", (UnicodeError,), {})}), None)
    check(between(old, {"m.Error": type("Error", (Exception,), {})}), "ValueError is gone")


class Key(NamedTuple):
    table: int
    priority: int


class Swapped(NamedTuple):
    priority: int
    table: int


@dataclass
class Tables:
    flows: dict[Key, int]


def returning(kind):
    def function() -> list[kind]: ...

    return {"m.f": function}


def test_a_type_without_a_public_name_is_held_by_its_fields():
    old = returning(Tables)
    check(between(old, returning(record(("flows", dict[Key, int]), ("more", int)))), None)
    check(between(old, old | {"m.Tables": Tables}), None)
    check(between(old, returning(record(("rules", dict[Key, int])))), "flows is gone")
    check(between(old, returning(record(("flows", dict[Swapped, int])))), "flows unpacks as")
    check(between(old, returning(int)), "no longer has a type with the fields ['flows']")


Out = Annotated[str, typer.Option("--output", "-o", envvar="OUT")]
Long = Annotated[str, typer.Option("--output", envvar="OUT")]
Deaf = Annotated[str, typer.Option("--output", "-o")]
Extra = Annotated[str, typer.Argument()]


def released(a: str, b: str, out: Out = "x", fresh: bool = False): ...
def extended(a: str, c: str, d: Extra = "", to: Out = "x", fresh: bool = False, n: int = 1): ...
def swapped(b: str, a: str, out: Out = "x", fresh: bool = False): ...
def shorter(a: str, out: Out = "x", fresh: bool = False): ...
def longer(a: str, b: str, c: str, out: Out = "x", fresh: bool = False): ...
def long_only(a: str, b: str, out: Long = "x", fresh: bool = False): ...
def deaf(a: str, b: str, out: Deaf = "x", fresh: bool = False): ...
def other_default(a: str, b: str, out: Out = "y", fresh: bool = False): ...
def insisting(a: str, b: str, out: Out, fresh: bool = False): ...
def demanding(a: str, b: str, n: Annotated[int, typer.Option()], out: Out = "x"): ...
def valued(a: str, b: str, out: Out = "x", fresh: int = 0): ...


def commands(function, name="run"):
    app = typer.Typer(add_completion=False)
    app.command(name)(function)
    app.command("other")(released)
    return command_surface.describe(typer.main.get_command(app), "tool")


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (extended, None),
        (swapped, "tool run: argument a has moved"),
        (shorter, "argument b is gone"),
        (longer, "argument c is new and required"),
        (long_only, "tool run: -o is gone"),
        (deaf, "--output no longer reads OUT"),
        (other_default, "--output has the default 'y', and had 'x'"),
        (insisting, "--output is now required"),
        (demanding, "--n is new and required"),
        (demanding, "--fresh is gone"),
        (valued, "--fresh takes 1 values, and took 0"),
    ],
)
def test_commands(new, expected):
    check(command_breaks(commands(released), commands(new)), expected)


def test_a_command_that_is_gone():
    check(command_breaks(commands(released), commands(released, "go")), "tool run is gone")


ORDER = {"name": (str, ...), "size": (int, Field(1, le=9))}
RECEIPT = {"state": (Literal["up", "down"], ...), "cost": (float, ...)}


def api(path="/orders", order=ORDER, receipt=RECEIPT, title="Receipt", limit=5, status=200):
    def add(body: create_model("Order", **order), limit: int = Query(limit)): ...

    app = FastAPI()
    app.post(path, response_model=create_model(title, **receipt), status_code=status)(add)
    return http_surface(app.openapi())


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"order": ORDER | {"size": (float, Field(1, le=10)), "note": (str, "")}}, None),
        (
            {"receipt": RECEIPT | {"state": (Literal["up", "down", "new"], ...), "n": (int, 0)}},
            None,
        ),
        ({"path": "/order"}, "POST /orders is gone"),
        ({"status": 201}, "POST /orders: response 200 is gone"),
        ({"limit": 6}, "limit (in the query) has the default 6, and had 5"),
        ({"limit": ...}, "limit (in the query) is now required"),
        ({"title": "Bill"}, "schema Receipt is gone"),
        ({"order": {"name": (str, ...)}}, "schema Order.size is gone"),
        ({"order": ORDER | {"note": (str, ...)}}, "schema Order.note is now required"),
        ({"order": ORDER | {"name": (int, ...)}}, "Order.name no longer takes string"),
        ({"order": ORDER | {"size": (int, Field(1, le=8))}}, "Order.size has the maximum 8"),
        ({"receipt": {"cost": (float, ...)}}, "schema Receipt.state is gone"),
        ({"receipt": RECEIPT | {"cost": (float | None, ...)}}, "Receipt.cost may now be null"),
        ({"receipt": RECEIPT | {"cost": (float, 0)}}, "Receipt.cost may now be left out"),
        ({"receipt": RECEIPT | {"state": (Literal["up"], ...)}}, "state is no longer down"),
    ],
)
def test_routes(change, expected):
    check(http_breaks(api(), api(**change)), expected)


def test_a_schemes_options_are_keys_of_the_scenario():
    def keys(name, options):
        case = {
            "if": {"properties": {"scheme": {"const": "path"}}},
            "then": {"properties": options},
        }
        return tree([{"$ref": f"#/$defs/{name}"}], {name: {"type": "object", "allOf": [case]}})

    old = keys("Network", {"k": {"type": "integer"}})
    check(input_breaks(old, keys("Renamed", {"k": {"type": "number"}}), "s"), None)
    check(input_breaks(old, keys("Network", {}), "s"), "s.(with scheme path).k is gone")


@pytest.mark.parametrize(
    ("new", "lost", "lost_key"),
    [
        ({"a": [{"b": 1.0, "c": 2}], "d": 3}, None, None),
        ({"a": [{"b": 2}]}, "x.a[0].b is 2, and was 1", None),
        ({"a": [{"b": "1"}]}, "x.a[0].b is '1'", "x.a[].b is a str"),
        ({"a": [{"c": 1}]}, "x.a[0].b is gone", "x.a[].b is gone"),
        ({"a": []}, "x.a has 0 items, and had 1", None),
    ],
)
def test_stored_data(new, lost, lost_key):
    check(losses({"a": [{"b": 1}]}, new, "x"), lost)
    check(lost_keys({"a": [{"b": 1}]}, new, "x"), lost_key)


def test_lists_of_names():
    old = {"up": ["label node"]}
    check(list_breaks(old, {"up": ["label link", "label node"], "down": []}), None)
    check(list_breaks(old, {"up": ["label switch"]}), "up: label node is gone")
    check(list_breaks(old, {}), "up is gone")
