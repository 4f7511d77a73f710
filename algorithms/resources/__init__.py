"""The ledger: what each network has reserved on the substrate, and what is still free.

Amounts are whole *ledger units* (see ``algorithms/units.py``), and nodes and links are given by
their index in the substrate. The terms are:

- A *claim* is all that one virtual node or one virtual link reserves.
- *Working* bandwidth carries traffic while nothing has failed. *Spare* bandwidth is held for
  failures, and is either *dedicated* to one protection path or *shared* among several.
- A *risk* is a single failure: that of a link, a node or a risk group. For its shared paths, a link
  *sets aside* the most that any one risk needs.
- A link with a ``primary_share`` is *split* into a *primary pool* for working bandwidth and a
  *backup pool* for spare bandwidth.

Start with ``ledger.py``. ``link_capacity.py`` is the part of the ledger that counts bandwidth.
``bandwidth_share.py`` works out how much of its demand a virtual link gets during a failure.
"""
