import json

import pytest

from wearwise.services.files.documents import MAX_YAML_LENGTH, read_document
from wearwise.solver.errors import InputError

YAML = """\
kind: unit
name: "Süd: 2"
failure:
  level: 1e-3
  hidden: false
  cost: 250000
intervals: [1, -2.5]
"""
SPEC = {
    "kind": "unit",
    "name": "Süd: 2",
    "failure": {"level": 0.001, "hidden": False, "cost": 250000},
    "intervals": [1, -2.5],
}
JSON = json.dumps(SPEC, indent=2, ensure_ascii=False)

BOTH = {
    "clean": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "blank lines and spaces": lambda text: ("\n" + text.replace("\n", "  \n \t \n")).encode(),
    "tabs": lambda text: text.replace("  ", "\t").encode(),
    "no-break spaces": lambda text: text.replace("  ", "\xa0\xa0").replace(": f", ":\xa0f").encode(),
    "code fence": lambda text: f"```yaml\n{text}\n```\n".encode(),
    "curled quotes": lambda text: text.replace('"unit"', "unit").replace("unit", "“unit”").encode(),
    "capitals": lambda text: text.replace("false", "FALSE").encode(),
    "typographic minus": lambda text: text.replace("-2.5", "−2.5").encode(),
}


@pytest.mark.parametrize("way", BOTH)
@pytest.mark.parametrize("text", [YAML, JSON], ids=["yaml", "json"])
def test_a_spec_is_read_however_it_was_saved(text, way):
    assert read_document(BOTH[way](text)) == SPEC


@pytest.mark.parametrize(
    "text",
    [
        f"---\n{YAML}...\n",
        YAML.replace("unit", "unit  # checked"),
        f"// exported\n{JSON}",
        JSON.replace("-2.5", "-2.5,"),
        json.dumps(SPEC),
    ],
)
def test_markers_comments_and_trailing_commas(text):
    assert read_document(text.encode()) == SPEC


def test_only_json_types_come_out():
    document = read_document(b"day: 2024-01-31\nno: no\n7: 007\nat: 12:30\nnothing:\ntext: !!str 1\n")
    assert document == {"day": "2024-01-31", "no": "no", "7": "007", "at": "12:30", "nothing": None, "text": "1"}


def test_aliases_are_copies_and_merges_yield_to_own_keys():
    document = read_document(b"a: &base {x: [1], y: 2}\nb: {y: 3, <<: *base}\n")
    assert document["b"] == {"x": [1], "y": 3}
    assert document["b"]["x"] is not document["a"]["x"]


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}, *a{n - 1}]\n" for n in range(1, 25))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3\n", "Line 3: The key 'a' appears twice"),
        ('{"a": 1,\n"a": 2}', "Line 2: The key 'a' appears twice"),
        ('{"a": 1\n"b": 2}', "Line 2: Expecting ','"),
        ('{"a":\nNaN}', "Line 2: A number is not finite"),
        ("[1e999]", "not finite"),
        ("a: 1\nb: .inf\n", "Line 2: '.inf' is not a finite"),
        ("[" + "9" * 5000 + "]", "thousands of digits"),
        ('["\\ud800"]', "half of a character"),
        ('a: "\\ud800"', "half of a character"),
        ("a:\n  b: 1\n\tc: 2\n", "Line 3: It is indented with a tab"),
        ("a: 1\n b: 2\n", "Line 2: Not valid YAML"),
        ("a: {name: “x, y”}", "Line 1: '“x' starts with a curled quote"),
        ("a: !!python/object:os.system x", "Line 1: The tag"),
        ("a: 1\n---\nb: 2\n", "Line 2: A second document"),
        ("a: &a [*a]", "No finished anchor"),
        ("? [a]\n: 1", "A key must be plain text"),
        (LAUGHS, "Aliases stand for more than 10,000"),
        ("[" * 100_000, "nested more than 32"),
        ("a: " + "[" * 100_000, "nested more than 32"),
        ("a: " + "x" * MAX_YAML_LENGTH, "Send a longer document as JSON"),
        ("# nothing\n", "empty"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_is_named(text, message):
    with pytest.raises(InputError, match=message):
        read_document(text.encode())


@pytest.mark.parametrize("text", [b'{"a": [[1]]}', b"a: [[1]]", b"a: &a [1]\nb: [*a]"])
def test_the_limit_on_nesting_is_exact(text):
    assert read_document(text, max_depth=3)
    with pytest.raises(InputError, match="nested more than 2"):
        read_document(text, max_depth=2)


def test_a_code_page_that_is_a_guess_is_refused_with_its_line():
    with pytest.raises(InputError, match=r"line 2 holds .* Save the file as UTF-8"):
        read_document("kind: unit\nname: Насос\n".encode("cp1251"))
