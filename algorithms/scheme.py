"""What a scheme is."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from ..topologies import Request, Substrate
from ..topologies.parsing.strict_model import StrictModel
from ..topologies.schema.fields import PositiveTime, Share
from .plans.model import Embedding, Promise, Rejection, bandwidth_cost
from .resources.ledger import Ledger

Solver = Callable[[Substrate, Ledger, Request, Any], Embedding | Rejection]
"""Takes the substrate, a copy of the ledger, the request and the scheme's parsed options."""


class Options(StrictModel):
    """The base of a scheme's options: a pydantic model of the keys beside ``scheme``."""

    beside = ("name", "scheme", "solver", "nodes", "links", "source", "locations", "defaults")


class TimedOptions(Options):
    """``time_limit`` bounds, in seconds, the integer program of an ``exact`` solver."""

    time_limit: PositiveTime = 60.0


class PoolOptions(TimedOptions):
    """``primary_share`` splits, for this network alone, the links that are not split."""

    primary_share: Share | None = None


@dataclass(frozen=True)
class Scheme:
    """A way to embed a network: its solvers by name, of which ``fast`` is the default.

    ``promise`` is a :class:`Promise`, or a function from the parsed options to one. Every answer of
    a solver is checked against it. With ``states_risk``, a plan gives each network's unprotected
    links and its probability of failure. ``complete`` adds to a plan file's embedding what follows
    from it.
    """

    name: str
    solvers: Mapping[str, Solver]
    _: KW_ONLY
    promise: Promise | Callable[[Any], Promise] = field(default_factory=Promise)
    options: type[Options] = Options
    cost: Callable[[Substrate, Embedding], float] = bandwidth_cost
    states_risk: bool = False
    complete: Callable[[Substrate, Request, Embedding, Any], Embedding] | None = None

    def promise_for(self, options: Options) -> Promise:
        """Return what a network with these options must survive."""
        return self.promise if isinstance(self.promise, Promise) else self.promise(options)
