"""Look at the processes that a test has started."""

import contextlib
import os
import time
from pathlib import Path


def descendants(pid):
    """Return the command line of every process below ``pid``."""
    parents, lines = {}, {}
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            line = (folder / "cmdline").read_text(errors="replace").replace("\0", " ")
            parent = int((folder / "stat").read_text().rpartition(")")[2].split()[1])
            parents[int(folder.name)], lines[int(folder.name)] = parent, line
    found = [pid]
    for known in found:
        found += [child for child, parent in parents.items() if parent == known]
    return {child: lines[child] for child in found[1:]}


def own_process(word):
    """Return the id of the one process of this test whose command line has ``word``."""
    (pid,) = (pid for pid, line in descendants(os.getpid()).items() if word in line)
    return pid


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
