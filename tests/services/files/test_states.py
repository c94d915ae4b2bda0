import csv
import io

import pytest

from tests.services.files import saving
from wearwise.services.files.states import read_states
from wearwise.services.files.writing import write_csv
from wearwise.solver.errors import InputError

ROWS = [
    ["asset", "level", "repairs", "since_repair", "moment", "read_at"],
    ["Süd, 2", "9.25", "1", "1250.5", "inspection", "2024-01-31"],
    ["P-007", "-0.5", "0", "", "maintenance", "2024-03-04"],
]
STATES = [
    {
        "asset": "Süd, 2",
        "level": 9.25,
        "repairs": 1,
        "since_repair": 1250.5,
        "moment": "inspection",
        "read_at": "2024-01-31",
    },
    {"asset": "P-007", "level": -0.5, "repairs": 0, "moment": "maintenance", "read_at": "2024-03-04"},
]


@pytest.mark.parametrize("way", saving.WAYS)
def test_states_are_read_however_they_were_saved(way):
    assert read_states(saving.WAYS[way](ROWS)) == STATES


def test_an_asset_stays_text():
    assert [state["asset"] for state in read_states(b"asset,level\n007,1\n1e3,2\nNA,3\n")] == ["007", "1e3", "NA"]
    assert read_states(saving.workbook(Data=[["asset", "level"], [17, 1.234]])) == [{"asset": "17", "level": 1.234}]


def test_a_state_with_no_numbers_is_not_taken_for_a_row_of_units():
    assert read_states(b"asset,level\nA,\nB,2\n") == [{"asset": "A"}, {"asset": "B", "level": 2}]


def test_dotted_columns_nest_and_keep_the_case_of_names():
    states = read_states(b"Asset,COMPONENTS.Main v1.2.Mode,components.Main v1.2.age\nA,Degraded.,3\n")
    assert states == [{"asset": "A", "components": {"Main v1.2": {"mode": "degraded", "age": 3}}}]


@pytest.mark.parametrize(
    "data", [b"level,age (days)\n1,730.5\n", b"level,age\n1,24 months\n", b"level,age\nmm,d\n1,730.5\n"]
)
def test_ages_are_converted_to_the_policys_unit(data):
    assert read_states(data, time_unit="year") == [{"level": 1, "age": 2}]


@pytest.mark.parametrize(
    ("typed", "iso"),
    [
        ("2024-03-04 15:30", "2024-03-04T15:30:00"),
        ("2024-03-04T15:30:10.5+0530", "2024-03-04T15:30:10.500000+05:30"),
        ("3/14/2024 12:05 AM", "2024-03-14T00:05:00"),
        ("4. März 2024", "2024-03-04"),
        ("March 4th, 2024 3:30 pm UTC", "2024-03-04T15:30:00+00:00"),
        ("2024年3月4日", "2024-03-04"),
        ("04.03.24", "2024-03-04"),
        ("45355.5", "2024-03-04T12:00:00"),
        ("1709510400000", "2024-03-04T00:00:00+00:00"),
    ],
)
def test_spellings_of_dates(typed, iso):
    assert read_states(f'level,read_at\n1,"{typed}"\n'.encode())[0]["read_at"] == iso


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"level,read_at\n1,03/04/2024\n", "row 2: '03/04/2024' may have the day or the month first"),
        (b"level,read_at\n1,13/04/2024\n1,04/13/2024\n", "row 3: '04/13/2024' is not a date in the order"),
        (b"level,read_at\n1,2024-02-30\n", "row 2: '2024-02-30' is not a date"),
        (b'level\n"1,250"\n', "row 2: '1,250' may have decimals or thousands"),
        (b"asset,level\nA,1,5\n", "more cells in row 2"),
        (b"asset,level\nA,1\nB,10k\n", "row 3: '10k' is not a number"),
        (b"asset,level\nA,inf\nB,#DIV/0!\nC,1e999\nD,1_0\n", "rows 2, 3, 4 and 5"),
        (b"asset,level,momnet\nA,1,arrival\n", "Did you mean 'moment'"),
        (b"level,Level\n1,2\n", "both give 'level'"),
        (b'asset,level\n"A,1\nB,2\nC,3\n', "Row 2 opens a quote"),
        ("asset,level\nНасос,1\n".encode("cp1251"), "line 2 holds"),
        ("asset,level\nÄÖ,1\n".encode() + b"\xeb,2\n", "Line 3 holds a byte, 0xEB"),
        (b"1,2\n3,4\n", "No header"),
        (b" \n", "empty"),
        (saving.workbook(North=ROWS, South=ROWS), "'North' and 'South'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(data, message):
    with pytest.raises(InputError, match=message):
        read_states(data)


@pytest.mark.parametrize("name", ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "＝1"])
def test_written_text_cannot_become_a_formula(name):
    written = list(csv.reader(io.StringIO(write_csv([{name: name, "after": -1.5}]), newline="")))
    assert [row[0][0] for row in written] == ["'", "'"]
    assert written[1][1] == "-1.5"


def test_written_text_cannot_start_a_formula_where_semicolons_separate():
    assert write_csv([{"asset": "a;=1"}]) == "asset\r\na;'=1\r\n"


def test_written_rows_are_flattened_and_aligned():
    rows = [{"asset": "-5", "rul": {"mean": None, "p05": 2}}, {"asset": 'a,"b', "failed": True}]
    assert write_csv(rows) == 'asset,rul.mean,rul.p05,failed\r\n-5,,2,\r\n"a,""b",,,true\r\n'
