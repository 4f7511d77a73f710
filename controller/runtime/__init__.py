"""The running controller: it keeps the switches' rules right as links fail and users make changes.

One thread, the *reconciler*, makes every decision. It has two inputs. The *link state* says which
switches and links can be used, and is derived from the switches' *port status*. The *network
database* holds the accepted virtual networks, both as planned and as they are routed now. Whenever
the link state changes, the reconciler runs a *round*: it computes new routes, has the *installer*
put their rules into the switches, and saves the result in the *store*. Between rounds it applies
users' *operations*. It reports each step as a record of the *journal*.

Start with ``reconciler.py``. A port-down is handled in ``port_status.py``. Nothing here imports an
OpenFlow library: a switch is a ``Channel``.
"""
