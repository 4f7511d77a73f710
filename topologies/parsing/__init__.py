"""Turn the bytes of a user's file into plain data, and remember the line of each value.

This layer knows nothing about networks. It decodes text, parses YAML, JSON and CSV within limits on
their size, and reads numbers with units.

A *document* is a parsed file. A *key* is the path to one value in it, such as ``("networks", 0,
"name")``, by which an error finds its line. A *notice* tells the user about something that was
guessed, filled in or dropped, and is not an error.

Start reading at ``document.py``.
"""
