"""The shape of a scenario file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .document import Strict
from .fields import (
    Amount,
    Bandwidth,
    Count,
    Ends,
    Name,
    PositiveAmount,
    PositiveTime,
    Probability,
    Seed,
    Share,
    Time,
    by_name,
    check_format,
    drawn,
    exactly_one,
    parse_probability,
    parse_size,
    two,
)
from .generators import ShapeName
from .network_schema import NetworkSpec
from .scenario import RecoveryModel, RecoverySolver
from .units import parse_amount, parse_bandwidth, parse_length, parse_spectrum, parse_time
from .workload_schema import SimulationSpec

SCENARIO_FORMAT = 1


def _command(value: Any) -> Any:
    if isinstance(value, str) or not value:
        raise ValueError("expected a list such as [ping, 10.0.0.2], or [sh, -c, '…'] for a shell")
    if any("\0" in word for word in value if isinstance(word, str)):
        raise ValueError("a command cannot hold a NUL character")
    return value


class DefaultsSpec(Strict):
    bandwidth: Annotated[Any, drawn(parse_bandwidth)] = None
    cpu: Annotated[Any, drawn(parse_amount)] = None
    cost: Annotated[Any, drawn(parse_amount)] = 1.0
    delay: Annotated[Any, drawn(parse_time)] = 0.0
    failure_probability: Annotated[Any, drawn(parse_probability, bounded=True)] = None
    spectrum: Annotated[Any, drawn(parse_spectrum, bounded=True)] = None
    primary_share: Share | None = None


class GenerateSpec(Strict):
    shape: ShapeName
    nodes: Annotated[float, BeforeValidator(parse_size)]
    link_probability: Share = 0.5
    reach: PositiveAmount = 0.2


class NodeSpec(Strict):
    cpu: Amount | None = None
    position: tuple[float, float] | None = None


class LinkSpec(Strict):
    ends: Ends
    name: Name | None = None
    bandwidth: Bandwidth | None = None
    cost: Amount | None = None
    delay: Time | None = None
    failure_probability: Probability | None = None
    spectrum: Annotated[float, BeforeValidator(parse_spectrum)] | None = None
    length: Annotated[float, BeforeValidator(parse_length)] | None = None
    primary_share: Share | None = None


class SubstrateSpec(Strict):
    source: Name | None = None
    generate: GenerateSpec | None = None
    primary_share: Share | None = None
    detours: Annotated[Count, Field(le=100)] = 6
    defaults: DefaultsSpec = DefaultsSpec()
    nodes: Annotated[dict[Name, NodeSpec], BeforeValidator(by_name)] = Field(default_factory=dict)
    links: list[LinkSpec] = Field(default_factory=list)

    @model_validator(mode="after")
    def _source_or_inline(self) -> Self:
        ways = self.source, self.generate, self.nodes
        if sum(map(bool, ways)) != 1 or (self.links and not self.nodes):
            raise ValueError("give either a source, or generate, or nodes and links")
        if self.primary_share is not None and self.defaults.primary_share is not None:
            raise ValueError("give primary_share here or in defaults, not in both")
        return self


class RecoverySpec(Strict):
    solver: RecoverySolver = "fast"
    model: RecoveryModel = "fair"
    time_limit: PositiveTime = 10.0
    hold_off: Annotated[Time, Field(le=10)] = 0.05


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


class ScenarioSpec(Strict):
    format: Annotated[int, BeforeValidator(lambda v: check_format(v, SCENARIO_FORMAT))] = 1
    substrate: SubstrateSpec
    seed: Seed = 1
    networks: list[NetworkSpec] = Field(default_factory=list)
    simulation: SimulationSpec | None = None
    recovery: Annotated[
        RecoverySpec | None,
        BeforeValidator(lambda value: None if value == "none" else {} if value is None else value),
    ] = RecoverySpec()
    experiment: ExperimentSpec = ExperimentSpec()

    @model_validator(mode="after")
    def _something_to_embed(self) -> Self:
        if self.simulation is None and "networks" not in self.model_fields_set:
            raise ValueError("the key 'networks' is missing")
        return self
