"""Print the networks of a plan."""

from typing import TYPE_CHECKING

from .console import print_stdout

if TYPE_CHECKING:
    from ...algorithms import NetworkPlan


def show_network(network: "NetworkPlan") -> None:
    """Print a network's cost, hosts and paths, or the reason why it was rejected."""
    from ...algorithms.spectrum import band_text

    title = f"{network.name} ({network.request.scheme}, {network.solver})"
    embedding = network.embedding
    if embedding is None:
        print_stdout(f"{title}: rejected: {network.rejection and network.rejection.reason}")
        return
    gap = "" if embedding.gap is None else f", within {embedding.gap:.1%} of the optimum"
    risk = network.failure_probability
    figures = (
        f"cost {network.cost:.12g}{'' if risk is None else f', failure probability {risk:.3g}'}"
    )
    print_stdout(f"{title}: {figures}{', optimal' if embedding.optimal else gap}")
    if network.promise.best_effort:
        show_unprotected(network)
    elif network.unprotected_links:
        print_stdout(f"  unprotected on {', '.join(network.unprotected_links)}")
    for name, placement in embedding.nodes.items():
        print_stdout(f"  {name} on {' and '.join(placement.hosts)}")
    for requested, link in zip(network.request.links, embedding.links, strict=True):
        split = sum(path.role == "primary" for path in link.paths) > 1
        for path in link.paths:
            kind = "shared " if path.shared else "pooled " if path.pooled else ""
            show_rate = path.role in ("primary", "parallel") and (
                split or path.bandwidth != requested.bandwidth
            )
            details = f" ({path.bandwidth:g} Mbit/s)" if show_rate else ""
            details += f" at {band_text(path)}" if path.is_lightpath else ""
            details += f" via {', '.join(path.via[1:-1])}" if path.via[1:-1] else ""
            print_stdout(
                f"  {'--'.join(link.ends)} {kind}{path.role}{details}: {' > '.join(path.nodes)}"
            )


def show_unprotected(network: "NetworkPlan") -> None:
    """Print what a best-effort network leaves unprotected."""
    from ...algorithms.plans.model import UNPROTECTED_FIELDS, unprotected_lists

    lists = {
        UNPROTECTED_FIELDS[key]: names for key, names in unprotected_lists(network).items() if names
    }
    for kind, names in lists.items():
        print_stdout(f"  unprotected {kind}s: {', '.join(names)}")
    if not lists:
        print_stdout("  nothing is unprotected")
