"""Plans as OpenFlow rules: the compiler, the verifier, and the controller that installs them."""

from .compiler.plan import compile_plan
from .verifier.proof import Case, Finding, Proof
from .verifier.verify import verify

__all__ = ["Case", "Finding", "Proof", "compile_plan", "verify"]
