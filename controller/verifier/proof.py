"""What the verifier finds."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

from ...algorithms import Plan, Violation
from ...algorithms.plans.model import LinkId, virtual_links
from ...topologies import Failure
from .outcome import Outcome

PROOF_FORMAT = 1


@dataclass(frozen=True)
class Finding:
    """A fault of the rules, with the smallest ``failure`` that shows it.

    ``kind`` is ``loop``, ``black_hole``, ``leak``, ``overload`` or ``off_plan``.
    """

    kind: str
    subject: str
    detail: str
    failure: Failure

    def __str__(self) -> str:
        return f"{self.kind.replace('_', ' ')} under {self.failure}: {self.subject}: {self.detail}"


@dataclass(frozen=True)
class Case:
    """One failure, and the outcome of each (network, link index) that is not ``unaffected``.

    ``risk_groups`` are those whose links are, as a whole, part of the failure.
    """

    failure: Failure
    outcomes: Mapping[LinkId, Outcome]
    risk_groups: tuple[str, ...] = ()


@dataclass(frozen=True)
class Proof:
    """The verifier's answer. The first of its ``cases`` is the intact substrate."""

    plan: Plan
    failures: int
    violations: tuple[Violation, ...]
    cases: tuple[Case, ...]
    findings: tuple[Finding, ...]

    @property
    def ok(self) -> bool:
        """Whether every network is embedded, keeps its constraints, and has sound rules."""
        return self.plan.accepted and not self.violations and not self.findings

    def tally(self) -> dict[LinkId, dict[Outcome, int]]:
        """Return, for each virtual link, how many of the failures end in each outcome."""
        counts: dict[LinkId, Counter[Outcome]] = {
            key: Counter() for key in virtual_links(self.plan)
        }
        for case in self.cases[1:]:
            for key, outcome in case.outcomes.items():
                counts[key][outcome] += 1
        for count in counts.values():
            count["unaffected"] = len(self.cases) - 1 - count.total()
        return {key: {o: count[o] for o in get_args(Outcome)} for key, count in counts.items()}

    def to_json(self) -> dict[str, Any]:
        """Return the form that ``survnet verify --json`` prints."""
        names = {
            key: {"network": key[0], "ends": list(demand.ends)}
            for key, (demand, _) in virtual_links(self.plan).items()
        }
        return {
            "format": PROOF_FORMAT,
            "ok": self.ok,
            "failures": self.failures,
            "rejected": self.plan.rejections(),
            "violations": [{"network": v.network, "detail": v.detail} for v in self.violations],
            "findings": [
                {
                    "kind": finding.kind,
                    "subject": finding.subject,
                    "detail": finding.detail,
                    "failure": finding.failure.to_json(),
                }
                for finding in self.findings
            ],
            "links": [names[key] | {"outcomes": count} for key, count in self.tally().items()],
            "cases": [
                {
                    "failure": case.failure.to_json(),
                    **({"risk_groups": list(case.risk_groups)} if case.risk_groups else {}),
                    "links": [names[key] | {"predicted": o} for key, o in case.outcomes.items()],
                }
                for case in self.cases[1:]
            ],
        }
