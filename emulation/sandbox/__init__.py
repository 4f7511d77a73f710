"""Run an emulation in namespaces of its own, so that it leaves nothing on the machine.

The *sandbox* is a set of network, mount and PID namespaces. ``outside`` makes it, sends it a job,
and receives its messages. ``inside`` is its first process, which starts the testbed and plays the
experiment or gives the prompt. Start reading with ``outside``.
"""
