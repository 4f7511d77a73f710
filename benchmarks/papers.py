"""Repeat the papers' experiments, and set each published claim beside our figure."""

import argparse
from importlib import import_module
from pathlib import Path

SOURCES = ("hybrid", "detour", "drone", "recovery", "covine", "spare", "squeeze")


def table_of(source: str, folder: Path, *, quick: bool) -> str:
    """Run the experiments of one source in ``folder``, and return its claims as Markdown."""
    folder.mkdir(parents=True, exist_ok=True)
    claims = import_module(f"paper_experiments.{source}").reproduce(folder, quick)
    rows = [("The paper", "Ours", "Verdict"), ("---",) * 3, *claims]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="*", help=f"some of {', '.join(SOURCES)}; by default all")
    parser.add_argument("-o", "--output", type=Path, default=Path("results/papers"))
    parser.add_argument("--quick", action="store_true", help="only show that it all runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.sources) - set(SOURCES):
        parser.error(f"unknown source {min(unknown)!r}; choose from {', '.join(SOURCES)}")
    for source in arguments.sources or SOURCES:
        folder = arguments.output / source
        table = table_of(source, folder, quick=arguments.quick)
        (folder / "claims.md").write_text(table)
        print(f"\n## {source}, with its figures in {folder}\n\n{table}", end="", flush=True)


if __name__ == "__main__":
    main()
