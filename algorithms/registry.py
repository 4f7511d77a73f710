"""Find schemes by name: the built-in ones, registered ones, and other packages' entry points."""

import logging
from collections.abc import Collection
from dataclasses import replace
from importlib import import_module
from importlib.metadata import entry_points

from ..topologies import InputError, Request
from ..topologies.errors import suggest
from ..topologies.parsing.document import Document
from ..topologies.parsing.strict_model import fold
from .scheme import Options, Scheme

_log = logging.getLogger(__name__)

ENTRY_POINT_GROUP = "survnet.schemes"

# Each scheme's module and variable. A module is imported on first use, which keeps start-up short.
_BUILT_IN = {
    "unprotected": ("unprotected", "UNPROTECTED"),
    "path": ("path", "PATH"),
    "hybrid": ("hybrid", "HYBRID"),
    "detour": ("detour", "DETOUR"),
    "drone": ("drone", "DRONE"),
    "covine": ("covine", "COVINE"),
    "spare": ("spare", "SPARE"),
    "squeeze": ("squeeze", "SQUEEZE"),
}
_registered: dict[str, Scheme] = {}
_loaded: dict[str, Scheme] = {}


def register_scheme(scheme: Scheme) -> None:
    """Make a scheme available to the scenarios of this process.

    It takes precedence over any other scheme of the same name. To make a scheme available to the
    ``survnet`` command, announce it in the entry-point group ``survnet.schemes`` instead.

    Parameters
    ----------
    scheme : Scheme
        The scheme, which scenarios then ask for by its ``name``.

    Examples
    --------
    >>> from survnet.algorithms import Rejection, Scheme, register_scheme, scheme_names
    >>> def solve(substrate, ledger, request, options):
    ...     return Rejection("this scheme accepts nothing")
    >>> register_scheme(Scheme("never", {"fast": solve}))
    >>> "never" in scheme_names()
    True
    """
    _registered[scheme.name] = scheme


def scheme_names() -> list[str]:
    """Return the name of every scheme that a scenario may ask for.

    Returns
    -------
    list of str
        The built-in schemes, then those given to :func:`register_scheme`, and then those of
        installed packages. Each name occurs once.

    Examples
    --------
    >>> from survnet.algorithms import scheme_names
    >>> scheme_names()[:4]
    ['unprotected', 'path', 'hybrid', 'detour']
    """
    installed = entry_points(group=ENTRY_POINT_GROUP).names
    return list(dict.fromkeys([*_BUILT_IN, *_registered, *sorted(installed)]))


def known_spelling(name: str, known: Collection[str]) -> str:
    """Return the ``known`` name that matches ``name`` apart from case and spaces, or ``name``."""
    if name in known:
        return name
    return next((each for each in known if fold(each) == fold(name)), name)


def with_known_scheme(request: Request) -> Request:
    """Return ``request`` with its scheme's name as the scheme spells it."""
    if request.scheme in _BUILT_IN or request.scheme in _registered or request.scheme in _loaded:
        return request
    return replace(request, scheme=known_spelling(request.scheme, scheme_names()))


def find_scheme(name: str) -> Scheme:
    """Return the scheme called ``name``, or raise ``InputError``.

    A user's scheme takes precedence over a built-in one, so that a later release cannot displace
    it.
    """
    if name not in _registered and name not in _loaded:
        _loaded[name] = _load(name)
    return _registered.get(name) or _loaded[name]


def registered_schemes() -> list[Scheme]:
    """Return the schemes given to :func:`register_scheme`, so that a worker can register them."""
    return list(_registered.values())


def _load(name: str) -> Scheme:
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=name):
        try:
            scheme = entry.load()
        except Exception as error:
            raise InputError(
                f"scheme {name!r} does not load from {entry.value}: {error}"
            ) from error
        if not isinstance(scheme, Scheme):
            raise InputError(f"the entry point {entry.value} is not a Scheme")
        _log.info("loaded scheme %s from the entry point %s", name, entry.value)
        return scheme
    if name not in _BUILT_IN:
        raise InputError(f"unknown scheme {name!r}{suggest(name, scheme_names())}")
    module, attribute = _BUILT_IN[name]
    built_in: Scheme = getattr(import_module(f".schemes.{module}", __package__), attribute)
    return built_in


def request_document(request: Request) -> Document:
    """Return the request's options as a document whose errors name the network and its file."""
    prefix = f"{request.origin}: " if request.origin else ""
    return Document(f"{prefix}network {request.name!r}", dict(request.options))


def scheme_of(request: Request) -> tuple[Scheme, Options]:
    """Return a request's scheme and its parsed options, or raise ``InputError``."""
    document = request_document(request)
    with document.at():
        scheme = find_scheme(name := with_known_scheme(request).scheme)
        asked = fold("best_effort") in map(fold, request.options)
        if asked and "best_effort" not in scheme.options.model_fields:
            raise InputError(
                f"scheme {name!r} has no option best_effort; remove it, or use the scheme 'path'"
            )
    check_link_options(scheme, request)
    return scheme, document.validate(scheme.options)


def check_link_options(scheme: Scheme, request: Request) -> None:
    """Raise ``InputError`` if a virtual link has a ``bsr``, and the scheme has no such option."""
    for link in request.links:
        if link.bsr is not None and "bsr" not in scheme.options.model_fields:
            with request_document(request).at():
                raise InputError(
                    f"link {link} has a bsr, which the scheme {scheme.name!r} cannot keep; "
                    "remove it, or use the scheme 'squeeze'"
                )
