"""The HTTP API of a deployed controller, with its settings, its event log and its client.

The API runs in a process of its own (``server.py``), so that parsing a request never delays a
restoration. Each route in ``api.py`` calls the controller's process by RPC. There, a change goes to
``runtime.operations`` and a question to ``status.py``. An *event* is one entry of the history that
users can list, and an *admission* is a request to add networks, or the answer to one.

Start with ``api.py``.
"""
