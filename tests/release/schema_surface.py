"""Reduce JSON Schemas and the OpenAPI document to trees of what may stand where.

A node has its ``types``, in which ``=x`` is the one value x and ``#Name`` a named schema. Its
``keys`` are the nodes below it, of which ``[]`` stands for a list's items and ``*`` for any key.
"""

LOWER = "minimum", "exclusiveMinimum", "minItems", "minLength"
UPPER = "maximum", "exclusiveMaximum", "maxItems", "maxLength"


def scenario_surface(schema):
    """Describe the keys of a scenario. The names of its schema's parts are not kept."""
    return tree([schema], schema["$defs"])


def http_surface(document):
    """Describe the routes, and the named schemas of their requests and responses."""
    routes = {
        f"{method.upper()} {path}": _route(operation)
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }
    schemas = {name: tree([each]) for name, each in document["components"]["schemas"].items()}
    sent = _named([route["request"] for route in routes.values()], schemas)
    return {
        "routes": routes,
        "request schemas": {name: each for name, each in schemas.items() if name in sent},
        "response schemas": {name: each for name, each in schemas.items() if name not in sent},
    }


def _route(operation):
    def required(part):
        return {"required": True} if part.get("required") else {}

    request = {
        f"{each['name']} (in the {each['in']})": tree([each["schema"]]) | required(each)
        for each in operation.get("parameters", ())
    }
    body = operation.get("requestBody", {})
    for media, content in body.get("content", {}).items():
        request[f"body ({media})"] = tree([content["schema"]]) | required(body)
    responses = {
        status: {media: tree([each["schema"]]) for media, each in answer.get("content", {}).items()}
        for status, answer in operation["responses"].items()
    }
    return {
        "operation": operation["operationId"],
        "request": {"types": ["object"], "keys": request},
        "responses": responses,
    }


def _named(nodes, schemas):
    """Return the names of the schemas that these nodes lead to."""
    names = set()
    while nodes:
        node = nodes.pop()
        new = {each[1:] for each in node["types"] if each[0] == "#"} - names
        names |= new
        nodes += [*node.get("keys", {}).values(), *(schemas[n] for n in new if n in schemas)]
    return names


def tree(schemas, definitions=None):
    """Return the node for what any of ``schemas`` allows. It follows ``definitions`` if given."""
    choices = [choice for schema in schemas for choice in _choices(schema, definitions)]
    node = {"types": sorted({name for choice in choices for name in _types(choice)})}
    if defaults := [each["default"] for each in schemas if each.get("default") is not None]:
        node["default"] = defaults[0]
    for bound in (*LOWER, *UPPER):
        if values := [choice[bound] for choice in choices if bound in choice]:
            node[bound] = min(values) if bound in LOWER else max(values)
    below = {}
    for choice in choices:
        for key, schema in _children(choice):
            if isinstance(schema, dict):
                below.setdefault(key, []).append(schema)
    keys = {key: tree(each, definitions) for key, each in below.items()}
    demands = [set(choice.get("required", ())) for choice in choices if "properties" in choice]
    for key in set.intersection(*demands) & keys.keys() if demands else ():
        keys[key] = {"required": True} | keys[key]
    return node | ({"keys": keys} if keys else {})


def _choices(schema, definitions):
    if "$ref" in schema and definitions is not None:
        return _choices(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    parts = schema.get("anyOf") or schema.get("oneOf")
    return [each for part in parts for each in _choices(part, definitions)] if parts else [schema]


def _types(schema):
    if "$ref" in schema:
        return ["#" + schema["$ref"].rpartition("/")[2]]
    if "enum" in schema or "const" in schema:
        return [f"={value}" for value in schema.get("enum") or [schema["const"]]]
    if "not" in schema:
        return [f"not {name}" for name in _types(schema["not"])]
    names = schema.get("type", "object" if "properties" in schema else "any")
    return [names] if isinstance(names, str) else names


def _children(schema):
    yield from schema.get("properties", {}).items()
    yield "*", schema.get("additionalProperties")
    yield "[]", schema.get("items")
    yield from ((f"[{index}]", each) for index, each in enumerate(schema.get("prefixItems", ())))
    for part in schema.get("allOf", ()):
        if "then" in part:
            case = ", ".join(f"{k} {v['const']}" for k, v in part["if"]["properties"].items())
            yield f"(with {case})", part["then"]
