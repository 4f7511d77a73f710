"""Embed virtual links that may be split into several *subpaths*.

The scheme ``hybrid`` always does this, and ``unprotected`` and ``path`` do it with the option
``split``. A *route* is the primary path of one subpath, followed under ``path`` by its backup.

Start with ``solvers``. ``flows`` has the linear program that divides each link among the routes
that ``routes`` offers, and ``options`` has the schemes' options.
"""
