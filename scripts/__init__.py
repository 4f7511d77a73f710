"""The ``survnet`` command.

Each subcommand has a module of the same name, except that ``undrain`` is in :mod:`.drain`. Such a
module only declares the arguments, calls the library, and prints the result. It imports the library
inside its function, so that ``--help`` does not wait for NumPy, Numba or Mininet to load.

Start reading at :mod:`.main`, which assembles the subcommands and turns errors into exit statuses.
:mod:`.common` has what several subcommands share.
"""
