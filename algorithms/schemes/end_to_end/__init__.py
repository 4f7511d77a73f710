"""The schemes ``unprotected`` and ``path``: one path, or two disjoint ones, a virtual link."""

from typing import Literal

from ...plan import Promise
from ...scheme import Options, Scheme, TimedOptions
from . import exact, fast
from .problem import solver


class PathOptions(TimedOptions):
    """``disjoint`` says what a link's primary and backup may not share."""

    disjoint: Literal["node", "link"] = "node"


def _unprotected(options: Options) -> Promise:
    return Promise()


def _path(options: PathOptions) -> Promise:
    return Promise(links=1, transit_nodes=options.disjoint == "node")


UNPROTECTED = Scheme(
    "unprotected",
    {"fast": solver(fast.solve, _unprotected), "exact": solver(exact.solve, _unprotected)},
    options=TimedOptions,
)
PATH = Scheme(
    "path",
    {"fast": solver(fast.solve, _path), "exact": solver(exact.solve, _path)},
    options=PathOptions,
    promise=_path,
)
