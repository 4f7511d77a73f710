"""``survnet schema``"""

from .common.console import print_json


def schema() -> None:
    """Print the JSON Schema of a scenario file, for editors."""
    from ..algorithms.registry import find_scheme, scheme_names
    from ..topologies.schema.json_schema import scenario_schema

    print_json(scenario_schema({name: find_scheme(name).options for name in scheme_names()}))
