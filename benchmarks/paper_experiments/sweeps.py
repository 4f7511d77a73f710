"""Run a bundled sweep, and read a metric of its runs seed by seed."""

from pathlib import Path

from survnet.emulation import SweepResults, load_sweep, sweep


def run_sweep(name: str, folder: Path) -> SweepResults:
    """Run or resume ``example:sweeps/NAME`` in a subfolder of ``folder``."""
    results = sweep(load_sweep(f"example:sweeps/{name}"), folder / name)
    if failed := [run for run in results.runs if run.status != "done"]:
        raise RuntimeError(f"{len(failed)} runs of {name} failed, the first with {failed[0].error}")
    return results


def samples(results: SweepResults, metric: str, *labels: object) -> list[float]:
    """Return a metric for each seed, in the cell with these labels in the order of the axes."""
    cell = dict(zip(results.axes, map(str, labels), strict=True))
    values = [run.metrics[metric] for run in results.runs if run.parameters == cell]
    if not values:
        raise KeyError(f"the sweep has no cell {cell}")
    return values
