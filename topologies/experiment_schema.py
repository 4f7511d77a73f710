"""The shape of a scenario's ``recovery`` and ``experiment``."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .document import Strict
from .fields import Name, PositiveTime, Time, exactly_one, two
from .scenario import RecoveryModel, RecoverySolver


def _command(value: Any) -> Any:
    if isinstance(value, str) or not value:
        raise ValueError("expected a list such as [ping, 10.0.0.2], or [sh, -c, '…'] for a shell")
    if any("\0" in word for word in value if isinstance(word, str)):
        raise ValueError("a command cannot hold a NUL character")
    return value


class RecoverySpec(Strict):
    solver: RecoverySolver = "fast"
    model: RecoveryModel = "fair"
    time_limit: PositiveTime = 10.0
    hold_off: Annotated[Time, Field(le=10)] = 0.05
    wait_to_restore: Annotated[Time, Field(le=3600)] = 0.0


def _link_reference(value: Any) -> Any:
    return [value] if isinstance(value, str) else two(value)


class ElementSpec(Strict):
    link: Annotated[list[Name], BeforeValidator(_link_reference)] | None = None
    node: Name | None = None


class FailSpec(ElementSpec):
    link_under: tuple[Name, Name, Name] | None = None
    host_of: Name | None = None

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        exactly_one(self, "link", "node", "link_under", "host_of")
        return self


class RepairSpec(ElementSpec):
    """With neither a link nor a node, everything."""

    @model_validator(mode="wrap")
    @classmethod
    def _all_or_one(cls, data: Any, handler: Any) -> Any:
        if isinstance(data, str) and data != "all":
            raise ValueError(f"expected all, {{link: [a, b]}} or {{node: a}}, found {data!r}")
        spec = handler({} if data == "all" else data)
        if data != "all":
            exactly_one(spec, "link", "node")
        return spec


class ExecSpec(Strict):
    node: Name
    command: Annotated[list[str], BeforeValidator(_command)]
    timeout: Annotated[PositiveTime, Field(le=86400)] = 60.0


class EventSpec(Strict):
    at: Annotated[Time, Field(le=86400)]
    fail: FailSpec | None = None
    repair: RepairSpec | None = None
    exec: ExecSpec | None = None
    controller: Literal["stop", "start"] | None = None

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        exactly_one(self, "fail", "repair", "exec", "controller")
        return self


class ExperimentSpec(Strict):
    detection: Literal["carrier"] = "carrier"
    probe_interval: Annotated[Time, Field(ge=0.0002, le=0.1)] | None = None
    events: list[EventSpec] = Field(default_factory=list)
