"""What a run has measured, as plain records that need no emulator to be read.

An *outcome* says what an event did to one virtual link: it was ``unaffected``, ``protected`` by the
switches alone, ``degraded`` to a part of its bandwidth, ``restored`` by the controller, or
``lost``. A *mismatch* is a measured outcome that differs from the predicted one. An *expectation*
is a bound that the scenario states, such as a longest outage.

Start with ``records``, for one event, and ``run_results``, for a whole run. ``statistics`` sums up
a campaign. Field names are the keys of ``results.json``, and so are public.
"""
