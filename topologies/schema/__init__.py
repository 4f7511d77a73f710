"""The keys and values that a scenario file may hold, as pydantic models.

A *spec* is one section of a file as the user wrote it. Its types, units and ranges are checked, but
the names in it are not yet resolved: that is the job of ``loaders``. The docstring of a spec is
published as its description in the JSON Schema and in the HTTP API.

Start reading at ``ScenarioSpec`` in ``scenario.py``. ``fields.py`` has the shared field types.
"""
