"""Whatever the bytes, a reader answers or raises `InputError`; and what is written is read back."""

import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.services.files import saving
from tests.services.files.test_datasets import DATED, LIVES, LONG
from tests.services.files.test_documents import JSON, YAML
from tests.services.files.test_states import ROWS
from wearwise.services.files.datasets import Upload, read_dataset
from wearwise.services.files.documents import read_document
from wearwise.services.files.states import read_states
from wearwise.solver.errors import InputError
from wearwise.solver.fit.fitting import check
from wearwise.solver.fit.spec import FitSettings
from wearwise.solver.fit.states import current_states

SAMPLES = [YAML.encode(), JSON.encode(), LONG.encode()] + [
    saving.WAYS[way](rows)
    for rows in (DATED, LIVES, ROWS)
    for way in ("decimal commas", "json", "json arrays", "utf-16")
]
HEADERS = [
    "unit",
    "time",
    "level",
    "event",
    "installed",
    "entry",
    "censored",
    "count",
    "date",
    "year",
    "A",
    "1",
    "2",
    "",
]
CELLS = ["", "0", "1", "2", "3", "0.5", "-1", "2020", "1e99", "1,250", "n/a", "A", "B", "repair", "replaced", "failed"]
CELLS += ["2024-01-31", "2024-02-01", "01/02/2024", "06:00", "45000", "Total", "#", "²", "5 h"]
SPLICES = [
    *(bytes([code]) for code in b"\0\t\n\r \"#&'*,-.:;<>?[\\]{|}!%@`\xff"),
    b"\\U",
    b"\\ud800",
    b"1e999",
    b"<<: ",
    b"---\n",
]


def survives(data):
    with contextlib.suppress(InputError):
        json.dumps(read_document(data), allow_nan=False, ensure_ascii=False).encode()
    with contextlib.suppress(InputError):
        json.dumps(read_states(data, time_unit="day"), allow_nan=False)
    with contextlib.suppress(InputError):
        dataset = read_dataset([Upload(data)])
        with contextlib.suppress(InputError):
            json.dumps(current_states(dataset, time_unit="day", new_level=0, failure_level=5), allow_nan=False)
        check(dataset, FitSettings(dataset="test", time_unit="day"))


@st.composite
def spoiled(draw, samples):
    data = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        data = data[:at] + draw(st.sampled_from(SPLICES) | st.binary(max_size=2)) + data[at + draw(st.integers(0, 3)) :]
    return data


@st.composite
def tables(draw):
    header = draw(st.lists(st.sampled_from(HEADERS), min_size=1, max_size=5))
    kinds = [st.sampled_from(draw(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4))) for _ in header]
    return saving.text([header, *draw(st.lists(st.tuples(*kinds), max_size=6))]).encode()


@st.composite
def histories(draw):
    level = st.sampled_from(["", "0", "1", "1.5", "2", "4", "9"])
    row = st.tuples(st.sampled_from("AB"), level, st.sampled_from(["", "", "", "repair", "replacement", "failure"]))
    rows = [(unit, time, *rest) for time, (unit, *rest) in enumerate(draw(st.lists(row, max_size=14)))]
    return saving.text([("unit", "time", "level", "event"), *rows]).encode()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "files",
    [st.binary(max_size=60), spoiled(SAMPLES), spoiled([saving.workbook(Data=DATED)]), tables(), histories()],
    ids=["any bytes", "spoiled text", "spoiled workbook", "tables", "histories"],
)
@settings(max_examples=150)
@given(data=st.data())
def test_no_file_crashes_a_reader(files, data):
    survives(data.draw(files))


@pytest.mark.timeout(100)
@pytest.mark.parametrize(
    "piece", [" ", "\n", ",", '"', "[", "{", "1", "1,", "a,", ", //", "- ", "\xa0", "(", "1.", "\t"]
)
@pytest.mark.parametrize("start", ["", "// ", "unit,time,level\nA,1,"])
def test_no_long_repetition_hangs_a_reader(start, piece):
    survives((start + piece * (300_000 // len(piece)) + '"x').encode())


JSON_VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(10**17), 10**17)
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=20), inner, max_size=3),
    max_leaves=8,
)


@given(st.dictionaries(st.text(max_size=20), JSON_VALUES, max_size=3))
def test_json_and_its_yaml_reading_agree(document):
    assert read_document(json.dumps(document).encode()) == document
    assert read_document(("# as YAML\n" + json.dumps(document)).encode()) == document
