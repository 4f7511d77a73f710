"""Compare what a release had with what there is now. Each function yields the breaks, in words."""

from .schema_surface import LOWER, UPPER

_POSITIONAL = "positional-only", "positional or keyword"
_VARIADIC = "variadic positional", "variadic keyword"


def losses(old, new, where):
    """Yield where ``new`` lacks or changes a value of ``old``. Mappings may have gained keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        yield from _each(old, new, f"{where}.", losses)
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{where} has {len(new)} items, and had {len(old)}"
        for index, pair in enumerate(zip(old, new, strict=False)):
            yield from losses(*pair, f"{where}[{index}]")
    elif old != new or isinstance(old, bool) != isinstance(new, bool):
        yield f"{where} is {new!r}, and was {old!r}"


def lost_keys(old, new, where):
    """Yield the keys that ``new`` lacks or has given another type, whatever their values are."""
    if isinstance(old, dict) and isinstance(new, dict):
        yield from _each(old, new, f"{where}.", lost_keys)
    elif isinstance(old, list) and isinstance(new, list):
        yield from lost_keys(old[0], new[0], f"{where}[]") if old and new else ()
    elif None not in (old, new) and {type(old), type(new)} not in ({type(old)}, {int, float}):
        yield f"{where} is a {type(new).__name__}, and was a {type(old).__name__}"


def list_breaks(old, new):
    """Yield what is missing from lists of names, which both have by their titles."""
    yield from _each(old, new, "", _missing)


def _each(old, new, prefix, compare):
    for key, value in old.items():
        if key in new:
            yield from compare(value, new[key], f"{prefix}{key}")
        else:
            yield f"{prefix}{key} is gone"


def _missing(old, new, where):
    yield from (f"{where}: {each} is gone" for each in old if each not in new)


def _default(old, new, where):
    if "default" in old and "default" not in new:
        yield f"{where} has lost its default"
    elif "default" in old:
        # A dataclass may gain fields, but an empty mapping that gains keys is another default.
        filled = old["default"] == {} and new["default"]
        if filled or any(losses(old["default"], new["default"], where)):
            yield f"{where} has the default {new['default']!r}, and had {old['default']!r}"


def _choices(old, new, where):
    if "choices" in new:
        yield from _missing(old.get("choices", ()), new["choices"], f"{where}'s choices")


def python_breaks(old, new):
    """Yield the breaks between two descriptions of the Python names."""
    yield from _each(old, new, "", _name)


def _name(old, new, where):
    if old["kind"] != new["kind"]:
        yield f"{where} is a {new['kind']}, and was a {old['kind']}"
        return
    yield from _missing(old.get("bases", ()), new.get("bases", ()), f"{where}'s bases")
    if "fields" in old:
        yield from _record(old, new, where)
    if "parameters" in old or "parameters" in new:
        yield from _parameters(old.get("parameters", []), new.get("parameters", []), where)
    yield from _records(old.get("returns", ()), new.get("returns", ()), f"{where}'s result")
    yield from _each(old.get("members", {}), new.get("members", {}), f"{where}.", _name)


def _parameters(old, new, where):
    places = {each["name"]: index for index, each in enumerate(new)}
    for index, was in enumerate(old):
        name, kind = f"{where}: parameter {was['name']}", was["kind"]
        if kind in _VARIADIC:
            yield from _missing([kind], [each["kind"] for each in new], name)
        elif was["name"] not in places:
            yield f"{name} is gone"
        else:
            now = new[place := places[was["name"]]]
            if now["kind"] not in (kind, "positional or keyword"):
                yield f"{name} is {now['kind']}, and was {kind}"
            elif kind in _POSITIONAL and place != index:
                yield f"{name} is at position {place}, and was at {index}"
            yield from _default(was, now, name)
            yield from _choices(was, now, name)
            yield from _records(was.get("takes", ()), now.get("takes", ()), name)
    known = {each["name"] for each in old}
    for each in new:
        if each["name"] not in known and "default" not in each and each["kind"] not in _VARIADIC:
            yield f"{where}: parameter {each['name']} is new and required"


def _record(old, new, where):
    if old["shape"] != new.get("shape"):
        yield f"{where} is no longer a {old['shape']}"
        return
    yield from _missing(old["fields"], new["fields"], f"{where}'s fields")
    if old["shape"] == "named tuple" and old["fields"] != new["fields"]:
        yield f"{where} unpacks as {new['fields']}, and did as {old['fields']}"
    for field, records in old.get("holds", {}).items():
        yield from _records(records, new.get("holds", {}).get(field, ()), f"{where}.{field}")


def _records(old, new, where):
    """Match each type that has no public name with the closest one that stands there now."""
    for record in old:
        gone = [f"{where} no longer has a type with the fields {record['fields']}"]
        yield from min((list(_record(record, each, where)) for each in new), key=len, default=gone)


def command_breaks(old, new):
    """Yield the breaks between two descriptions of the commands."""
    yield from _each(old, new, "", _command)


def _command(old, new, where):
    for index, was in enumerate(old["arguments"]):
        name = f"{where}: argument {was['name']}"
        if index >= len(new["arguments"]):
            yield f"{name} is gone"
            continue
        # Nobody types an argument's name, so it only serves to tell that two have changed places.
        now = new["arguments"][index]
        if now["name"] != was["name"] and was["name"] in (a["name"] for a in new["arguments"]):
            yield f"{name} has moved"
        yield from _word(was, now, name)
    for each in new["arguments"][len(old["arguments"]) :]:
        if each.get("required"):
            yield f"{where}: argument {each['name']} is new and required"
    flags = {flag: each for each in new["options"].values() for flag in each["spellings"]}
    for name, was in old["options"].items():
        yield from _missing(was["spellings"], flags, where)
        if now := flags.get(name):
            yield from _word(was, now, f"{where} {name}")
            moved = (flag for flag in was["spellings"] if flags.get(flag, now) is not now)
            yield from (f"{where} {flag} no longer means {name}" for flag in moved)
    for name, each in new["options"].items():
        if each.get("required") and old["options"].keys().isdisjoint(each["spellings"]):
            yield f"{where} {name} is new and required"


def _word(old, new, where):
    if new["values"] != old["values"] and (old["values"], new["values"]) != (1, -1):
        yield f"{where} takes {new['values']} values, and took {old['values']}"
    if new.get("required") and not old.get("required"):
        yield f"{where} is now required"
    if old.get("repeats") and not new.get("repeats"):
        yield f"{where} can no longer be repeated"
    if "variable" in old and old["variable"] not in _listed(new.get("variable")):
        yield f"{where} no longer reads {old['variable']}"
    if not old.get("required"):
        yield from _default({"default": old.get("default")}, {"default": new.get("default")}, where)
    yield from _choices(old, new, where)


def _listed(value):
    return value if isinstance(value, list) else [value]


def http_breaks(old, new):
    """Yield the breaks between two descriptions of the HTTP API."""
    schemas = new["request schemas"] | new["response schemas"]
    yield from _each(old["routes"], new["routes"], "", _route)
    yield from _each(old["request schemas"], schemas, "schema ", input_breaks)
    yield from _each(old["response schemas"], schemas, "schema ", output_breaks)


def _route(old, new, where):
    def answer(was, now, place):
        yield from _each(was, now, f"{place} ", output_breaks)

    yield from losses(old["operation"], new["operation"], f"{where}: the operation's id")
    yield from input_breaks(old["request"], new["request"], f"{where}: request")
    yield from _each(old["responses"], new["responses"], f"{where}: response ", answer)


def _covers(types, name):
    wider = {"any", name, *(["number"] if name == "integer" else [])}
    return not (wider | ({"string"} if name[0] == "=" else set())).isdisjoint(types)


def input_breaks(old, new, where):
    """Yield what a schema of something that users send or write no longer allows."""
    for name in old["types"]:
        if not _covers(new["types"], name):
            yield f"{where} no longer takes {name}"
    yield from _default(old, new, where)
    for bound in (bound for bound in (*LOWER, *UPPER) if bound in new):
        looser = min if bound in LOWER else max
        if bound not in old or looser(old[bound], new[bound]) != new[bound]:
            yield f"{where} has the {bound} {new[bound]}, and had {old.get(bound, 'none')}"
    before, now = old.get("keys", {}), new.get("keys", {})
    yield from _each(before, now, f"{where}.", input_breaks)
    for key, each in now.items() if "object" in old["types"] else ():
        if each.get("required") and not before.get(key, {}).get("required"):
            yield f"{where}.{key} is now required"


def output_breaks(old, new, where):
    """Yield where a schema of something that users receive promises less than it did."""
    words = [name for name in old["types"] if name[0] == "="]
    for name in new["types"]:
        if not (_covers(old["types"], name) or (words and name[0] == "=")):
            yield f"{where} may now be {name}"
    yield from (f"{where} is no longer {w[1:]}" for w in words if not _covers(new["types"], w))
    if old.get("required") and not new.get("required"):
        yield f"{where} may now be left out"
    yield from _each(old.get("keys", {}), new.get("keys", {}), f"{where}.", output_breaks)
