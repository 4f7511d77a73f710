"""The European optical network of COST Action 239, which TopoHub lacks.

``docs/topologies.md`` names the public sources that agree on its links and their lengths.
"""

from typing import Any

_POSITIONS = {
    "Amsterdam": (4.90, 52.37),
    "Berlin": (13.40, 52.52),
    "Brussels": (4.35, 50.85),
    "Copenhagen": (12.57, 55.68),
    "London": (-0.13, 51.51),
    "Luxembourg": (6.13, 49.61),
    "Milan": (9.19, 45.46),
    "Paris": (2.35, 48.86),
    "Prague": (14.44, 50.08),
    "Vienna": (16.37, 48.21),
    "Zurich": (8.54, 47.38),
}
_KILOMETRES = {
    "Amsterdam": {
        "Berlin": 660,
        "Brussels": 210,
        "Copenhagen": 760,
        "London": 550,
        "Luxembourg": 390,
    },
    "Berlin": {"Copenhagen": 390, "Paris": 1090, "Prague": 340, "Vienna": 660},
    "Brussels": {"London": 390, "Luxembourg": 220, "Milan": 930, "Paris": 300},
    "Copenhagen": {"London": 1310, "Prague": 740},
    "London": {"Paris": 450},
    "Luxembourg": {"Paris": 400, "Prague": 730, "Zurich": 350},
    "Milan": {"Paris": 820, "Vienna": 820, "Zurich": 320},
    "Paris": {"Zurich": 600},
    "Prague": {"Vienna": 320, "Zurich": 565},
    "Vienna": {"Zurich": 730},
}


def cost239() -> dict[str, Any]:
    """Return the network in the form of TopoHub's files."""
    return {
        "graph": {},
        "nodes": [{"id": city, "pos": list(position)} for city, position in _POSITIONS.items()],
        "edges": [
            {"source": one, "target": other, "dist": length}
            for one, lengths in _KILOMETRES.items()
            for other, length in lengths.items()
        ],
    }
