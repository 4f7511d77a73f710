"""The independent check that every plan must pass.

It shares no code with the solvers or the ledger, so that a mistake in those cannot hide itself.
There are two levels. An embedding that is *malformed*, for example because a path does not exist in
the substrate, raises ``InputError``. A well-formed one may still have *violations*, which are the
constraints and promises that it breaks. Those are returned, so that all can be shown at once.

Start with ``constraints.py``, which calls the others. ``form.py`` checks the form, and ``usage.py``
the capacities. ``spare_bandwidth.py`` checks networks that reroute over their overlay, and
``unprotected.py`` checks risk groups and best effort. Lightpaths are checked in
``algorithms/spectrum/check.py``.
"""
