"""Specs and other documents, in JSON or YAML."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from wearwise.services.files.text import decode, line_at
from wearwise.solver.errors import InputError
from wearwise.solver.fit.rows import shown

MAX_DEPTH = 32
MAX_ALIASES = 10_000
MAX_YAML_LENGTH = 250_000  # YAML is parsed in Python, a hundred times slower than JSON

_WHOLE = re.compile(r"[-+]?(0|[1-9][0-9]{0,17})")
_DECIMAL = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_SURROGATE = re.compile("[\ud800-\udfff]")
_CURLED = re.compile("[“„”](.*)[”“]|[‘‚’](.*)[’‘]", re.DOTALL)
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map", "seq")} | {None, "!"}


class _RepeatedKey(Exception):
    pass


def read_document(data: bytes, *, max_depth: int = MAX_DEPTH, max_aliases: int = MAX_ALIASES) -> object:
    """Plain JSON types only. `max_aliases` bounds the values that YAML aliases may stand for, all told."""
    return parse_document(decode(data).certain(), max_depth=max_depth, max_aliases=max_aliases)


def parse_document(text: str, *, max_depth: int = MAX_DEPTH, max_aliases: int = MAX_ALIASES) -> object:
    if not text.strip():
        raise InputError.at("", "The document is empty. Send it as JSON or YAML.")
    if re.match(r"\s*(//|[{\[])", text) is None:
        return _from_yaml(_spaced(text), max_depth, max_aliases)
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise _too_deep(max_depth) from None
    except _RepeatedKey as key:
        if len(text) <= MAX_YAML_LENGTH:
            _from_yaml(text.replace("\t", " "), max_depth, max_aliases)  # which knows the line
        raise InputError.at("", f"The key {shown(key)} appears twice in one object. Keep one.") from None
    except json.JSONDecodeError as error:
        fault = _on_line(error.lineno, f"{error.msg} at column {error.colno}. Mend the JSON there.")
        if len(text) > MAX_YAML_LENGTH:
            raise fault from None
        try:  # trailing commas, comments and bare keys are all good YAML
            relaxed = re.sub(r"(?m)^[ \t]*//.*|(?<=[,{\[])[ \t]++//[^\"\n]{0,200}+$", "", text)
            return _from_yaml(_spaced(relaxed.replace("\t", " ")), max_depth, max_aliases)
        except InputError:
            if re.match(r'\s*+(\[\s*+)?\{\s*+"', text):
                raise fault from None
            raise
    except ValueError:
        raise InputError.at("", "A number has thousands of digits. Shorten it.") from None
    _check(document, text, max_depth)
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise _RepeatedKey(Counter(key for key, _ in pairs).most_common(1)[0][0])
    return mapping


def _check(document: object, text: str, max_depth: int) -> None:
    """Refuses what Python's JSON reader lets through."""
    escapes = re.search(r"\\u[dD][89a-fA-F]", text)
    level: list[Any] = [document]
    for _ in range(max_depth + 1):
        below: list[Any] = []
        nested = False
        for value in level:
            kind = type(value)
            if kind is dict or kind is list:
                nested = True
                below.extend(value.values() if kind is dict else value)
                if escapes and kind is dict:
                    below.extend(value)
            elif (kind is float and not math.isfinite(value)) or (kind is int and value.bit_length() > 1000):
                place = re.search(r"[:,\[]\s*(NaN|-?Infinity|-?[\d.]{1,40}[eE]\+?\d{3}|-?\d{300})", text)
                raise _on_line(line_at(text, place.start(1) if place else 0), "A number is not finite. Give a value.")
            elif escapes and kind is str and _SURROGATE.search(value):
                raise InputError.at("", f"The text {shown(value)} holds half of a character's \\u escape. Remove it.")
        if not nested:
            return
        level = below
    raise _too_deep(max_depth)


def _spaced(text: str) -> str:
    """Mends the white space that web pages and editors leave, where its meaning is plain."""
    text = re.sub(r"(?m)^[ \xa0]*\xa0|(?<=[:,-])\xa0+", lambda gap: " " * len(gap[0]), text)
    text = re.sub(r"(?m)^[ \t]+$", "", text)
    if (tabbed := re.search(r"(?m)^ *\t", text)) and re.search(r"(?m)^\t* ", text):
        raise _on_line(line_at(text, tabbed.start()), "It is indented with a tab, and others with spaces. Use spaces.")
    return text.replace("\t", "  ")


@dataclass
class _Builder:
    """Builds from the parser's events, so that limits hold before anything large exists."""

    events: Iterator[Any]
    max_depth: int
    max_aliases: int
    anchors: dict[str, tuple[object, int, int]] = field(default_factory=dict)
    """Each one's value, size and height."""
    size: int = 0
    aliased: int = 0
    deepest: int = 0

    def value(self, event: Any, depth: int) -> object:
        kind, line = type(event).__name__, event.start_mark.line + 1
        if kind == "AliasEvent":
            return self._alias(event.anchor, line, depth)
        if event.tag not in _TAGS:
            raise _on_line(line, f"The tag {shown(event.tag)} is not supported. Remove it, or put the text in quotes.")
        size, deepest, self.deepest = self.size, self.deepest, depth
        self.size += 1
        value: object
        if kind == "ScalarEvent":
            self.size += len(event.value) // 100
            value = _scalar(event, line)
        else:
            self._reach(depth + 1, line)
            children = self._until(kind.replace("Start", "End"))
            is_list = kind == "SequenceStartEvent"
            value = [self.value(child, depth + 1) for child in children] if is_list else self._map(children, depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.size - size, self.deepest - depth)
        self.deepest = max(deepest, self.deepest)
        return value

    def _until(self, end: str) -> Iterator[Any]:
        while type(event := next(self.events)).__name__ != end:
            yield event

    def _reach(self, depth: int, line: int) -> None:
        if depth > self.max_depth:
            raise _on_line(line, _too_deep(self.max_depth).faults[0].detail)
        self.deepest = max(self.deepest, depth)

    def _alias(self, name: str, line: int, depth: int) -> object:
        if name not in self.anchors:
            raise _on_line(line, f"No finished anchor is named {shown(name)}. Define it first, or quote the text.")
        value, size, height = self.anchors[name]
        self.size += size
        self.aliased += size
        if self.aliased > self.max_aliases:
            raise _on_line(line, f"Aliases stand for more than {self.max_aliases:,} values. Use fewer.")
        self._reach(depth + height, line)
        return json.loads(json.dumps(value))  # a copy, so that a change in one place stays there

    def _map(self, keys: Iterator[Any], depth: int) -> dict[str, object]:
        own: dict[str, object] = {}
        merged: dict[str, object] = {}
        for key in keys:
            line = key.start_mark.line + 1
            if type(key).__name__ != "ScalarEvent":
                raise _on_line(line, "A key must be plain text.")
            name, value = _text(key, line), self.value(next(self.events), depth)
            if name == "<<" and not key.style:
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        raise _on_line(line, "Only objects can be merged with '<<'.")
                    merged = source | merged
            elif name in own:
                raise _on_line(line, f"The key {shown(name)} appears twice in one object. Keep one.")
            else:
                own[name] = value
        return merged | own


def _text(event: Any, line: int) -> str:
    text: str = event.value
    if _SURROGATE.search(text):
        try:
            return text.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeDecodeError:
            raise _on_line(line, "The text holds half of a character's \\u escape. Remove it.") from None
    if event.style:
        return text
    if curled := _CURLED.fullmatch(text := text.strip()):
        return curled[1] or curled[2] or ""
    if text[:1] in ("“", "„") and not re.search("[”“]", text[1:]):
        raise _on_line(line, f'{shown(text)} starts with a curled quote. Use straight quotes, ".')
    return text


def _scalar(event: Any, line: int) -> object:
    text = _text(event, line)
    if event.style or str(event.tag).endswith(":str") or text != event.value.strip():
        return text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    digits = text.replace("−", "-")
    if _WHOLE.fullmatch(digits):
        return int(digits)
    number = float(digits) if _DECIMAL.fullmatch(digits) else None
    if text.lower().lstrip("+-") in (".nan", ".inf") or (number is not None and not math.isfinite(number)):
        raise _on_line(line, f"{shown(text)} is not a finite number. Give a value, or leave the field out.")
    return text if number is None else number


def _from_yaml(text: str, max_depth: int, max_aliases: int) -> object:
    from ruamel.yaml import YAML
    from ruamel.yaml.error import YAMLError

    if len(text) > MAX_YAML_LENGTH:
        raise InputError.at("", f"YAML may be {MAX_YAML_LENGTH:,} characters long. Send a longer document as JSON.")
    documents = []
    try:
        events = YAML(typ="safe", pure=True).parse(text)
        for event in events:
            if type(event).__name__ == "DocumentStartEvent":
                document = _Builder(events, max_depth, max_aliases).value(next(events), 0)
                documents += [] if document is None else [document]
                if len(documents) > 1:
                    raise _on_line(event.start_mark.line + 1, "A second document starts here. Keep one in a file.")
    except YAMLError as error:
        mark, start = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
        line = mark.line + 1 if mark else line_at(text, getattr(error, "position", 0))
        problem = str(getattr(error, "problem", None) or "a control character is not allowed")[:200]
        since = f", in what starts on line {start.line + 1}" if start and start.line + 1 != line else ""
        raise _on_line(line, f"Not valid YAML: {problem}{since}. Check indents, brackets and quotes.") from None
    except (ValueError, OverflowError, AssertionError):  # how the parser meets a wild escape or version
        raise InputError.at("", "Not valid YAML: mend its \\ escapes, or remove its % directives.") from None
    if not documents:
        raise InputError.at("", "The document is empty. Send it as JSON or YAML.")
    return documents[0]


def _on_line(line: int, detail: str) -> InputError:
    return InputError.at("", f"Line {line}: {detail}")


def _too_deep(max_depth: int) -> InputError:
    return InputError.at("", f"The document is nested more than {max_depth} deep. Flatten it.")
