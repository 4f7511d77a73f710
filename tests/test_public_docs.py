"""Every public name is documented, and the examples in the docstrings run as they stand."""

import doctest
import inspect
import os
import re

import pytest

from survnet import algorithms, controller, emulation, topologies

PUBLIC = {
    f"{package.__name__.removeprefix('survnet.')}.{name}": getattr(package, name)
    for package in (topologies, algorithms, controller, emulation)
    for name in package.__all__
}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}
EMULATED = {"emulation.diagnose", "emulation.report", "emulation.run", "emulation.up"}


def sections(function):
    """Return the text under each heading of a docstring in NumPy's style."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-+\n", inspect.getdoc(function), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_documents_its_parameters_and_result(name):
    found, signature = sections(FUNCTIONS[name]), inspect.signature(FUNCTIONS[name])
    lines = re.findall(r"^(\w[\w, ]*?)(?: :.*)?$", found.get("Parameters", ""), re.MULTILINE)
    assert [each for line in lines for each in line.split(", ")] == list(signature.parameters)
    assert ("Returns" in found) == (signature.return_annotation is not None)
    assert ">>> " in found["Examples"]


@pytest.fixture
def _no_input():
    """End standard input at once, so that the prompt of ``up`` closes by itself."""
    terminal = os.dup(0)
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)
    yield
    os.dup2(terminal, 0)
    os.close(terminal)


@pytest.mark.usefixtures("_no_input")
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.emulated] if name in EMULATED else [])
        for name, each in PUBLIC.items()
        if ">>> " in (each.__doc__ or "")
    ],
)
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # An example may register a scheme, which other tests must not see.
    monkeypatch.setattr("survnet.algorithms.registry._registered", {})
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    failures = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    outcome = runner.run(example, out=failures.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(failures)


def test_the_python_page_lists_every_public_name(root):
    listed = set(re.findall(r"^\| `(\w+)", (root / "docs/python.md").read_text(), re.MULTILINE))
    assert listed == {name.partition(".")[2] for name in PUBLIC}
