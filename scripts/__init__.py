"""The ``survnet`` command: one module a subcommand."""
