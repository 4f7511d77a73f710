"""Describe the commands with their arguments and flags."""

import contextlib
import io
import sys
import traceback
from enum import EnumType
from typing import Literal, get_args, get_origin

from survnet.scripts.main import main

from .records import plain


def command_surface():
    """Describe ``survnet`` and every command below it."""
    return describe(_root(), "survnet")


def _root():
    """Return the parser that ``main`` runs. It has no public name, so this finds it at work."""
    words, sys.argv = sys.argv, ["survnet", "--version"]
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            main()
    except SystemExit as end:
        owners = (frame.f_locals.get("self") for frame, _ in traceback.walk_tb(end.__traceback__))
        return next(owner for owner in owners if hasattr(owner, "list_commands"))
    finally:
        sys.argv = words
    raise AssertionError("`survnet --version` did not exit")


def describe(command, name):
    """Describe a command and those below it, by the words that call each."""
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments]
    found = {
        name: {
            "arguments": [{"name": each.name, **_parameter(each)} for each in arguments],
            "options": {
                max(each.opts, key=len): {
                    "spellings": [*each.opts, *each.secondary_opts],
                    **_parameter(each),
                }
                for each in options
            },
        }
    }
    for word in command.list_commands(None) if hasattr(command, "list_commands") else ():
        found |= describe(command.get_command(None, word), f"{name} {word}")
    return found


def _parameter(parameter):
    found = {"values": 0 if getattr(parameter, "is_flag", False) else parameter.nargs}
    if isinstance(default := plain(parameter.default), str | int | float | list):
        found["default"] = default
    rest = {
        "required": parameter.required,
        "repeats": parameter.multiple,
        "variable": parameter.envvar,
        "choices": _choices(parameter),
    }
    return found | {key: value for key, value in rest.items() if value}


def _choices(parameter):
    """Return the words that a parameter takes, from where this version of Typer keeps them."""
    if hasattr(parameter, "type"):
        choices = getattr(parameter.type, "choices", ())
    elif isinstance(kind := parameter.type_descriptor.annotation, EnumType):
        choices = kind
    else:
        choices = get_args(kind) if get_origin(kind) is Literal else ()
    return [getattr(each, "value", each) for each in choices]
