"""What the tests of ``covine`` and ``spare`` share."""

from survnet.algorithms.plans.model import virtual_links

K4 = "ab ac ad bc bd cd"
TRIANGLE = "xy yz zx"


def outcomes_of_link_failures(proof):
    """Return the outcomes that occur when only links fail."""
    return {o for case in proof.cases if not case.failure.nodes for o in case.outcomes.values()}


def count_paths(plan, role):
    """Return how many paths of a plan have this role."""
    return sum(path.role == role for _, link in virtual_links(plan).values() for path in link.paths)
