"""Finds what an OpenAPI document has lost or narrowed since an earlier one.

A request that was valid must stay valid, and an answer must still hold all that it held. Answers may gain fields,
words of a list and kinds of object, since clients are told to expect that.
"""

import math

_AT_LEAST = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_AT_MOST = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
_EXACTLY = ("pattern", "format", "multipleOf", "uniqueItems")
_TYPES = ("object", "array", "string", "number", "boolean", "null")


def breaks(old, new):
    """A sentence for each."""
    comparison = _Comparison(old, new)
    names = set(old["components"]["schemas"]) - set(new["components"]["schemas"])
    found = [f"The schema {name} is gone" for name in sorted(names)]
    for path, methods in old["paths"].items():
        for method, before in methods.items():
            after = new["paths"].get(path, {}).get(method)
            faults = ["it is gone"] if after is None else comparison.operation(before, after)
            found += [f"{method.upper()} {path}: {fault}" for fault in faults]
    return found


class _Comparison:
    def __init__(self, old, new):
        self._old, self._new = old["components"]["schemas"], new["components"]["schemas"]
        self._compared = {}

    def operation(self, old, new):
        if old["operationId"] != new["operationId"]:
            yield "its id has changed"
        if any(way not in new.get("security", [{}]) for way in old.get("security", [{}])):
            yield "it needs more access"
        elif "security" not in old and "security" in new:
            yield "it needs a key"
        was, now = ({f"{p['in']} {p['name']}": p for p in each.get("parameters", [])} for each in (old, new))
        yield from self._schema(_as_object(was), _as_object(now), "parameters", sent=True)
        before, after = old.get("requestBody", {}), new.get("requestBody", {})
        if after.get("required") and not before.get("required"):
            yield "a body is now required"
        yield from self._content(before, after, "body", sent=True)
        for status, answer in old["responses"].items():
            if status not in new["responses"]:
                yield f"the answer {status} is gone"
            else:
                yield from self._content(answer, new["responses"][status], status, sent=False)

    def _content(self, old, new, at, *, sent):
        for media, before in old.get("content", {}).items():
            if media not in new.get("content", {}):
                yield f"{at} as {media} is gone"
            else:
                yield from self._schema(before["schema"], new["content"][media]["schema"], at, sent=sent)

    def _schema(self, old, new, at, *, sent):
        if (key := (repr(old), repr(new), sent)) not in self._compared:
            self._compared[key] = list(self._choices(old, new, "", sent=sent))
        return [at + fault for fault in self._compared[key]]

    def _choices(self, old, new, at, *, sent):
        before, after = _alternatives(old, self._old), _alternatives(new, self._new)
        if sent and "default" in old and not _holds(new.get("default"), old["default"]):
            yield f"{at} has another default"
        for one in before:
            alike = [other for other in after if _takes(other, one) or (not sent and _takes(one, other))]
            named = [other for other in alike if other.get("title") == one.get("title")]
            trials = [list(self._alike(one, other, at, sent=sent)) for other in named or alike]
            if trials:
                yield from min(trials, key=len)
            elif sent or one["type"] != "null":
                yield f"{at} can no longer be {one['type']}"
        for other in [] if sent else after:
            if not any(_takes(one, other) for one in before):
                yield f"{at} can now be {other['type']}"

    def _alike(self, old, new, at, *, sent):
        was, now = _words(old), _words(new)
        if now is not None and (sent if was is None else any(word not in now for word in was)):
            yield f"{at} has lost a value"
        if sent:
            yield from (f"{at} has a higher {k}" for k in _AT_LEAST if new.get(k, -math.inf) > old.get(k, -math.inf))
            yield from (f"{at} has a lower {k}" for k in _AT_MOST if new.get(k, math.inf) < old.get(k, math.inf))
        for key in _EXACTLY:
            if old.get(key) != new.get(key) and key in (new if sent else old):
                yield f"{at} has another {key}"
        for name, field in old.get("properties", {}).items():
            if name not in new.get("properties", {}):
                yield f"{at}.{name} is gone"
            else:
                yield from self._schema(field, new["properties"][name], f"{at}.{name}", sent=sent)
        was, now = set(old.get("required", [])), set(new.get("required", []))
        for name in sorted(now - was if sent else was - now):
            yield f"{at}.{name} is now {'required' if sent else 'optional'}"
        for key in ("items", "additionalProperties", "propertyNames"):
            before, after = (_any_if_true(each.get(key, True)) for each in (old, new))
            if after is False and before is not False and sent:
                yield f"{at} no longer takes other fields"
            elif False not in (before, after) and (before or after):
                yield from self._schema(before, after, f"{at}.*", sent=sent)
        for place, pair in enumerate(zip(old.get("prefixItems", []), new.get("prefixItems", []), strict=False)):
            yield from self._schema(*pair, f"{at}.{place}", sent=sent)


def _as_object(parameters):
    required = [name for name, parameter in parameters.items() if parameter.get("required")]
    return {"type": "object", "properties": {name: p["schema"] for name, p in parameters.items()}, "required": required}


def _alternatives(schema, named):
    """Schemas of one type each."""
    if "$ref" in schema:
        return _alternatives(named[schema["$ref"].rpartition("/")[2]], named)
    if members := schema.get("anyOf") or schema.get("oneOf"):
        return [each for member in members for each in _alternatives(member, named)]
    types = schema.get("type", _TYPES)
    return [schema | {"type": each} for each in ([types] if isinstance(types, str) else types)]


def _takes(wider, narrower):
    return wider["type"] == narrower["type"] or (wider["type"], narrower["type"]) == ("number", "integer")


def _words(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _any_if_true(schema):
    return {} if schema is True else schema


def _holds(new, old):
    """A default that is an object may gain fields."""
    if isinstance(new, dict) and isinstance(old, dict):
        return all(_holds(new.get(name), value) for name, value in old.items())
    return new == old
