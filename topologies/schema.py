"""The shape of a scenario file."""

import ipaddress
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from .document import Strict
from .scenario import RecoveryModel, RecoverySolver
from .units import parse_amount, parse_bandwidth, parse_time

SCENARIO_FORMAT = 1


def check_format(value: object, newest: int) -> int:
    """Return a file's format number, refusing those that this release cannot read."""
    if str(value).removesuffix(".0") not in {str(number) for number in range(1, newest + 1)}:
        raise ValueError(
            f"this survnet reads format {newest} and older, not {value}; "
            "upgrade survnet if the file comes from a newer one"
        )
    return int(str(value).removesuffix(".0"))


def _name(text: str) -> str:
    if not text.strip() or any(ord(letter) < 32 or ord(letter) == 127 for letter in text):
        raise ValueError(f"{text!r} is not a name: it is empty or holds a control character")
    return text


def _positive(number: float) -> float:
    if number < 1e-6:
        raise ValueError("must be above zero")
    return number


def _address(text: str) -> str:
    try:
        address = ipaddress.IPv4Address(text.strip())
    except ValueError:
        raise ValueError(f"expected an IPv4 address such as 10.0.0.1, found {text!r}") from None
    if address.is_multicast or address.is_loopback or address.is_reserved or address.packed[0] == 0:
        raise ValueError(f"{address} cannot be a host's address")
    return str(address)


def _two(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("expected two nodes, as in [a, b]")
    return value


def _by_name(value: Any) -> Any:
    """Let a list of names stand for a mapping of names to no settings."""
    if isinstance(value, dict):
        return {name: {} if spec in (None, "~", "null") else spec for name, spec in value.items()}
    if not isinstance(value, list) or not all(isinstance(name, str) for name in value):
        raise ValueError("expected names, as in [a, b], or a mapping, as in {a: {cpu: 10}}")
    named: dict[str, Any] = {}
    for name in value:
        if name in named:
            raise ValueError(f"node {name!r} is given twice")
        named[name] = {}
    return named


def _listed(value: Any) -> Any:
    return [] if value is None else [value] if isinstance(value, str) else value


def _command(value: Any) -> Any:
    if isinstance(value, str) or not value:
        raise ValueError("expected a list such as [ping, 10.0.0.2], or [sh, -c, '…'] for a shell")
    if any("\0" in word for word in value if isinstance(word, str)):
        raise ValueError("a command cannot hold a NUL character")
    return value


def _exactly_one(spec: Strict, *keys: str) -> None:
    if sum(getattr(spec, key) is not None for key in keys) != 1:
        raise ValueError(f"give exactly one of {', '.join(keys)}")


Name = Annotated[str, AfterValidator(_name)]
Ends = Annotated[tuple[Name, Name], BeforeValidator(_two)]
Amount = Annotated[float, BeforeValidator(parse_amount)]
Bandwidth = Annotated[float, BeforeValidator(parse_bandwidth)]
Time = Annotated[float, BeforeValidator(parse_time)]
PositiveBandwidth = Annotated[Bandwidth, AfterValidator(_positive)]
PositiveTime = Annotated[Time, AfterValidator(_positive)]


class DefaultsSpec(Strict):
    bandwidth: Bandwidth | None = None
    cpu: Amount | None = None
    cost: Amount = 1.0
    delay: Time = 0.0


class NodeSpec(Strict):
    cpu: Amount | None = None
    position: tuple[float, float] | None = None


class LinkSpec(Strict):
    ends: Ends
    name: Name | None = None
    bandwidth: Bandwidth | None = None
    cost: Amount | None = None
    delay: Time | None = None


class SubstrateSpec(Strict):
    source: Name | None = None
    defaults: DefaultsSpec = DefaultsSpec()
    nodes: Annotated[dict[Name, NodeSpec], BeforeValidator(_by_name)] = Field(default_factory=dict)
    links: list[LinkSpec] = Field(default_factory=list)

    @model_validator(mode="after")
    def _source_or_inline(self) -> Self:
        if (self.source is None) != bool(self.nodes) or (self.source and self.links):
            raise ValueError("give either a source, or nodes and links")
        return self


class VirtualNodeSpec(Strict):
    cpu: Amount = 0.0
    locations: Annotated[list[Name], BeforeValidator(_listed)] = Field(default_factory=list)
    address: Annotated[str, AfterValidator(_address)] | None = None


class VirtualLinkSpec(Strict):
    ends: Ends
    bandwidth: PositiveBandwidth
    penalty: Amount = 1.0
    max_delay: Time | None = None


class NetworkSpec(Strict):
    # The other keys are the scheme's options, which the scheme checks.
    model_config = ConfigDict(extra="allow")

    name: Name
    scheme: Name
    solver: Name = "fast"
    nodes: Annotated[dict[Name, VirtualNodeSpec], BeforeValidator(_by_name), Field(min_length=1)]
    links: list[VirtualLinkSpec]


class RecoverySpec(Strict):
    solver: RecoverySolver = "fast"
    model: RecoveryModel = "fair"
    time_limit: PositiveTime = 10.0
    hold_off: Annotated[Time, Field(le=10)] = 0.05


def _link_reference(value: Any) -> Any:
    return [value] if isinstance(value, str) else _two(value)


class ElementSpec(Strict):
    link: Annotated[list[Name], BeforeValidator(_link_reference)] | None = None
    node: Name | None = None


class FailSpec(ElementSpec):
    link_under: tuple[Name, Name, Name] | None = None
    host_of: Name | None = None

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        _exactly_one(self, "link", "node", "link_under", "host_of")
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
            _exactly_one(spec, "link", "node")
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
        _exactly_one(self, "fail", "repair", "exec", "controller")
        return self


class ExperimentSpec(Strict):
    detection: Literal["carrier"] = "carrier"
    probe_interval: Annotated[Time, Field(ge=0.0002, le=0.1)] | None = None
    events: list[EventSpec] = Field(default_factory=list)


class ScenarioSpec(Strict):
    format: Annotated[int, BeforeValidator(lambda v: check_format(v, SCENARIO_FORMAT))] = 1
    substrate: SubstrateSpec
    networks: list[NetworkSpec]
    recovery: Annotated[
        RecoverySpec | None,
        BeforeValidator(lambda value: None if value == "none" else {} if value is None else value),
    ] = RecoverySpec()
    experiment: ExperimentSpec = ExperimentSpec()
