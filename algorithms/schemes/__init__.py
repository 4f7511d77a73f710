"""The built-in schemes, and what their solvers have in common."""
