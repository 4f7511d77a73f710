"""Plan files as a user would write them, for one virtual link between x and y."""

import json

from survnet.algorithms import load_plan

from .builders import LADDER, request, scenario


def network(*paths, name="net", hosts="ad", **last):
    """Describe a primary and its backups. Further keys apply to the last path."""
    listed = [
        {"role": "backup" if rank else "primary", "nodes": list(nodes)}
        for rank, nodes in enumerate(paths)
    ]
    listed[-1] |= last
    nodes = {node: {"primary": host} for node, host in zip("xy", hosts, strict=True)}
    return {"name": name, "nodes": nodes, "links": [{"ends": ["x", "y"], "paths": listed}]}


def read_plan(folder, *networks, given=None, version=1):
    """Write ``networks`` to a plan file in ``folder``, and load it for the scenario ``given``."""
    (folder / "p.json").write_text(json.dumps({"format": version, "networks": networks}))
    return load_plan(folder / "p.json", given or scenario(LADDER, request(x="a", y="cd")))
