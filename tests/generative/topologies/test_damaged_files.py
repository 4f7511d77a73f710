"""A file with random damage is either read or refused with ``InputError``."""

import random
import re
from contextlib import suppress

import pytest
from support.topology_files import AWKWARD, FILES

from survnet.topologies import (
    InputError,
    load_scenario,
    load_substrate,
)
from survnet.topologies.parsing.files import examples

JUNK = (
    *(
        b"",
        b"-1",
        b"nan",
        b"1e999",
        b"9" * 5000,
        b"\0",
        b"\xff",
        b"\xc2\xb2",
        b"null",
        b"true",
        b"0",
    ),
    *(
        b"[]",
        b"{}",
        b"[[1]]",
        b'""',
        b"&#0;",
        b"&#55296;",
        b"&a;",
        b"*a",
        b"&a ",
        b"<<",
        b"\\u0000",
    ),
    *(bytes([mark]) for mark in b"\"'[]{}()<>,;:#\n\t "),
)


def damaged(raw, rng):
    parts = re.findall(rb"[\w.]+|.", raw, re.S)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(parts) + 1)
        stop = at + rng.choice([0, 1, 1, 1, 1, 5, 30, len(parts)])
        parts[at:stop] = [rng.choice(rng.choice([JUNK, parts or JUNK]))]
    return b"".join(parts)


def survives(raw, load, path, rounds):
    rng, read = random.Random(len(raw)), 0
    for _ in range(rounds):
        path.write_bytes(damaged(raw, rng))
        with suppress(InputError):
            load(path)
            read += 1
    assert 0 < read < rounds


@pytest.mark.parametrize("text", [*FILES.values(), AWKWARD.read_text("utf-8")], ids=[*FILES, "Zoo"])
def test_a_damaged_topology_raises_only_input_error(tmp_path, text):
    survives(text.encode(), load_substrate, tmp_path / "net.dat", 300)


@pytest.mark.parametrize("name", ["ring", "hybrid"])
def test_a_damaged_scenario_raises_only_input_error(tmp_path, name):
    survives(examples()[name].read_bytes(), load_scenario, tmp_path / "s.yaml", 200)
