"""Plans as OpenFlow rules: the compiler, the verifier, and the controller that installs them."""

from .compiler import compile_plan
from .proof import Case, Finding, Proof
from .verifier import verify

__all__ = ["Case", "Finding", "Proof", "compile_plan", "verify"]
