"""The schemes ``unprotected`` and ``path``: one path, or two disjoint ones, a virtual link."""
