import io
import zipfile

import numpy as np
import pytest

from tests.services.files import saving
from wearwise.services.files.datasets import Upload, read_dataset
from wearwise.solver.errors import InputError
from wearwise.solver.fit.data import Event
from wearwise.solver.fit.spec import FitSettings, ReadOptions

DAY = 86_400
DATED = [
    ["asset_name", "inspection_date", "wall_thickness", "event"],
    ["Süd", "2024-01-31", "1200.5", ""],
    ["Süd", "2024-03-04", "-0.25", "repair"],
    ["Nord", "2024-02-01", "7", ""],
    ["Nord", "2024-02-20", "", "replacement"],
]
LIVES = [["serial", "hours", "status", "entry"], ["Ä1", "3400.5", "failed", "0"], ["Ä2", "1200", "running", "100.25"]]
LONG = "unit,time,level\nA,0,0\nA,1,0.5\nA,2,1.25\nB,0,0\nB,2,0.75\n"


def read(*files, where=None, **options):
    uploads = [Upload(data if isinstance(data, bytes) else data.encode(), ReadOptions(**options)) for data in files]
    return read_dataset(uploads, FitSettings(dataset="test", where=where))


def entries(data):
    levels = [None if np.isnan(level) else level for level in data.level]
    return [(data.names[unit], time, level) for unit, time, level in zip(data.unit, data.time, levels, strict=True)]


@pytest.mark.parametrize("way", saving.WAYS)
def test_readings_are_read_however_they_were_saved(way):
    data = read(saving.WAYS[way](DATED))
    days = [("Nord", 19754, 7), ("Nord", 19773, None), ("Süd", 19753, 1200.5), ("Süd", 19786, -0.25)]
    assert entries(data) == [(unit, day * DAY, level) for unit, day, level in days]
    assert data.event.tolist() == [Event.NONE, Event.REPLACEMENT, Event.NONE, Event.REPAIR]
    assert (data.summary.units, data.summary.rows, data.summary.dated) == (2, 4, True)


@pytest.mark.parametrize("way", saving.WAYS)
def test_lifetimes_are_read_however_they_were_saved(way):
    data = read(saving.WAYS[way](LIVES))
    assert (data.age.tolist(), data.failed.tolist(), data.entry.tolist()) == (
        [1200, 3400.5],
        [False, True],
        [100.25, 0],
    )
    assert data.summary.time_unit == "hour"


@pytest.mark.parametrize(
    "text",
    [
        "level,time,unit\n0.75,2,B\n0.5,1,A\n0,0,B\n1.25,2,A\n0,0,A\n",
        "time,A,B\n0,0,0\n1,0.5,\n2,1.25,0.75\n",
        "Cracks\n\nHours;A;B;Notes\n2;1,25;0,75;\n0;0;0;new\n1;0,5;n/a;\n",
        "unit,0,1,2\nA,0,0.5,1.25\nB,0,,0.75\n",
        ",0,1,2\nA,0,0.5,1.25\nB,0,,0.75\n",
        "unit,time,level\nA,0,0\n,1,0.5\n,2,1.25\nB,0,0\n,2,0.75\n",
        "unit,time,level\n,h,mm\nA,0,0\nA,1,0.5\nA,2,1.25\nB,0,0\nB,2,0.75\n",
        "unit,time,level\nA,0 h,0 mm\nA,1 h,0.5 mm\na,2 h,1.25mm\nB,0 h,0 mm\nB,2 h,0.75 mm\n",
        "unit time  level\nA 0 0\nA 1   0.5\nA 2 1.25\nB 0 0\nB 2 0.75\n",
        "Gerät,Hours in service,Riss\nA,0,0\nA,1,0.5\nA,2,1.25\nB,0,0\nB,2,0.75\n",
        "asset,unit,hours since installation,value\nA,mm,0,0\nA,mm,1,0.5\nA,mm,2,1.25\nB,mm,0,0\nB,mm,2,0.75\n",
        "unit,time,level,celsius,status\nA,0,0,25,ok\nA,1,0.5,25,ok\nA,2,1.25,25,alarm\nB,0,0,65,ok\nB,2,0.75,65,ok\n",
        LONG + "A,1,0.5\nB,1,\n",
    ],
)
def test_layouts(text):
    assert entries(read(text)) == [("A", 0, 0), ("A", 1, 0.5), ("A", 2, 1.25), ("B", 0, 0), ("B", 2, 0.75)]


@pytest.mark.parametrize("names", [["101", "102"], ["Unit 1", "Unit 2"], ["Crack A", "Crack B"], ["H", "X", "Y"]])
def test_any_headers_may_name_the_units_of_a_wide_table(names):
    data = read(saving.text([["time", *names], *([str(time)] + [f"{time}.5"] * len(names) for time in range(3))]))
    assert (data.summary.layout, data.names, data.summary.rows) == ("wide", names, 3 * len(names))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Report\n" + LONG, "Skipped row 1, above the header"),
        (LONG + "Total,,2.5\n", "Skipped row 7, as it holds totals"),
        (LONG + "B,3,n/a\n", "missing level in row 7"),
        ("time,A,B\n0,0,0\n1,0.5,n/a\n2,1,1\n", "missing level in row 3"),
        (LONG + "A,1,0.5\n", "row 7 repeats an earlier row"),
        (LONG + "b,3,1\n", "'B' and 'b'"),
        ("time,level\n0,0\n1,1\n", "all readings are of one"),
        ("unit,date,hours,level\nA,2024-01-01,5,1\n", "read from 'date', not from 'hours'"),
        ("time\n5\n7\n", "all were taken as failures"),
        ("time,event\n5,1\n7,\n", "empty in row 3"),
        (LONG.replace("A", "Насос").encode("cp1251"), "set `encoding`"),
        (saving.workbook(North=DATED, South=DATED), "Only the sheet 'North' was read, not 'South'"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_nothing_is_dropped_or_assumed_in_silence(text, warning):
    assert warning in " ".join(read(text).summary.warnings)


@pytest.mark.parametrize(
    ("text", "message", "option", "expected"),
    [
        ("date,level\n03/04/1970,1\n", r"row 2: .*`date_order`", {"date_order": "mdy"}, (62 * DAY, 1)),
        ("date,level\n03/04/1970,1\n", r"row 2: .*`date_order`", {"date_order": "dmy"}, (92 * DAY, 1)),
        ('time,level\n1,"1,250"\n', r"row 2: .*`decimal`", {"decimal": "comma"}, (1, 1.25)),
        ("time;level\n750;1\n1.000;2\n", r"row 3: .*`decimal`", {"decimal": "comma"}, (1000, 2)),
        ("time,level\n1,2\n1,3\n", r"rows 2 and 3.*`repeats`", {"repeats": "mean"}, (1, 2.5)),
        ("time,level\n1,2\n1,3\n", r"rows 2 and 3.*`repeats`", {"repeats": "last"}, (1, 3)),
        ("a,b\n1,2\n", "which column holds the time", {"columns": {"time": "B", "level": "a"}}, (2, 1)),
        ("unit,time,x,z\nA,1,2,3\n", "which column holds the level", {"columns": {"level": "z"}}, (1, 3)),
        ("time,level,event\n1,2,PM02\n", r"row 2: 'PM02'.*`events`", {"events": {"pm02": "repair"}}, (1, 2)),
    ],
)
def test_what_is_ambiguous_is_refused_until_an_option_settles_it(text, message, option, expected):
    with pytest.raises(InputError, match=message):
        read(text)
    assert entries(read(text, **option))[-1][1:] == expected


def test_encoding_and_sheet_can_be_chosen():
    assert read(LONG.replace("A", "Łódź").encode("cp1250"), encoding="cp1250").names == ["B", "Łódź"]
    assert read(saving.workbook(North=DATED, South=DATED[:3]), sheet="south").names == ["Süd"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,time,level\n", "a header and no rows"),
        ("0,0\n1,0.5\n2,1\n", "no header"),
        ("A,1,0.5\nA,2,0.7\nB,1,0.4\n", "no header"),
        (LONG + "B,,1\n", "no time in row 7"),
        (LONG + ",3,1\n", "row 7: '' names no unit"),
        (LONG + "B,-1,1\n", "row 7 is negative"),
        (LONG + "B,3,about 1\n", "row 7: 'about 1' is not a number"),
        ("time,A,B\n0,0,0\n1,1,1\n2,2,x\n", "Column 'B', row 4"),
        ("unit,date,level,installed\nA,2020-01-01,1,2021-01-01\n", "row 2 is before the unit was installed"),
        ("unit,age,level,event\nA,1,1,\nA,2,2,\nA,3,3,replaced\nA,1.5,1,\nA,2.5,2,\n", "starts again .* row 5"),
        ("unit,time,level,event\nA,1,1,repair needed\n", "row 2: 'repair needed' is no known event"),
        ("time,status\n1,running\n2,scrapped\n", "row 3: 'scrapped' is no known event"),
        ("time,event\n1,failed\n2,replaced\n", "row 3: 'replaced' is no known event"),
        ("time,event\n0,1\n", "row 2 is not above 0"),
        ("time,event,entry\n5,1,6\n", "row 2 is later than the end"),
        ("date,event\n2024-01-01,1\n", "Add an `installed` column"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as plain .xlsx"),
        (saving.workbook(Data=DATED)[:900], "damaged"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "time,censored\n10,no\n20,yes\n20,yes\n",
        "life,state,quantity\n10,F,1\n20,S,2\n",
        "id,age,failed,size\n1,10,TRUE,4.5\n2,20,FALSE,3\n3,20,FALSE,3\n4,10,TRUE,2\n",
        "installed,removed,failed\n2024-01-01,2024-01-11,1\n2024-02-01,2024-02-21,0\n2024-03-01,2024-03-21,0\n",
    ],
)
def test_forms_of_lifetimes(text):
    data = read(text)
    ages = data.age / (DAY if data.summary.dated else 1)
    assert set(ages[data.failed]) == {10}
    assert (set(ages[~data.failed]), data.count[~data.failed].sum()) == ({20}, 2)


def test_a_time_of_day_in_its_own_column_joins_the_date():
    assert read("date,time,level\n1970-01-02,06:00,1\n").time.tolist() == [1.25 * DAY]


def test_offsets_name_the_same_instant():
    assert read("date,level\n1970-01-02T05:30+05:30,1\n1970-01-02T19:00-05:00,2\n").time.tolist() == [DAY, 2 * DAY]


def test_later_uploads_add_rows_and_inherit_the_order_of_dates():
    data = read("unit,date,level\nA,13/01/1970,1\n", "Level;Date;Unit\n1;13/01/1970;A\n2,5;01/02/1970;A\n")
    assert entries(data) == [("A", 12 * DAY, 1), ("A", 31 * DAY, 2.5)]
    assert "row 2 of upload 2 repeats" in data.summary.warnings[0]
    assert data.summary.digest != read("unit,date,level\nA,13/01/1970,1\n").summary.digest


@pytest.mark.parametrize(
    ("later", "message"),
    [
        ("unit,date,level\nA,2024-01-01,1\n", "Upload 2: This file holds readings by date"),
        ("time,event\n1,1\n", "Upload 2: This file holds lifetimes"),
        ("unit,time,level\nA,1,0.6\n", "rows 3 and 2 of upload 2"),
    ],
)
def test_a_later_upload_must_agree(later, message):
    with pytest.raises(InputError, match=message):
        read(LONG, later)


def test_a_later_upload_brings_a_running_life_up_to_date():
    data = read("id,time,event\nA,5,0\nB,6,1\n", "id,time,event\nA,9,1\nB,6,1\nB,2,0\n")
    assert (data.age.tolist(), data.failed.tolist()) == ([2, 6, 9], [False, True, True])


@pytest.mark.parametrize("where", [{"celsius": 25}, {"Celsius": "25"}, {"celsius": [5, 25]}, {"unit": "a*"}])
def test_where_keeps_a_subset_with_its_events(where):
    text = "pump,time,level,celsius,event\nA1,1,1,25.0,\nA1,2,,,repair\nB1,1,2,65,\nB1,2,,,repair\n"
    assert entries(read(text, where=where)) == [("A1", 1, 1), ("A1", 2, None)]


@pytest.mark.parametrize(("where", "message"), [({"unit": "C"}, "No row has"), ({"levl": 1}, "Did you mean 'level'")])
def test_where_that_matches_nothing_is_refused(where, message):
    with pytest.raises(InputError, match=message):
        read(LONG, where=where)


def test_sizes_are_limited_packed_and_unpacked():
    book = saving.workbook(Data=DATED)
    unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(book)).infolist())
    assert read_dataset([Upload(book)], max_bytes=len(book), max_unpacked=unpacked).summary.rows == 4
    for limit in ({"max_bytes": len(book) - 1}, {"max_unpacked": unpacked - 1}):
        with pytest.raises(InputError, match="the limit is"):
            read_dataset([Upload(book)], **limit)


@pytest.mark.parametrize(
    ("cell", "shared", "message"),
    [
        ('<c r="XFD1048576"><v>1</v></c>', "<sst/>", "Delete stray cells"),
        ("", '<sst uniqueCount="99999999999"/>', "damaged"),
        ('<c t="s"><v>0</v></c>' * 100, f"<sst><si><t>{'x' * 30_000}</t></si></sst>", "repeats long texts"),
    ],
    ids=["far cell", "declared texts", "repeated text"],
)
def test_a_small_workbook_cannot_ask_for_much_memory(cell, shared, message):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(saving.workbook(Data=DATED))) as book, zipfile.ZipFile(packed, "w") as out:
        parts = {name: book.read(name).replace(b"</row>", f"{cell}</row>".encode(), 1) for name in book.namelist()}
        for name, content in (parts | {"xl/sharedStrings.xml": shared}).items():
            out.writestr(name, content)
    with pytest.raises(InputError, match=message):
        read_dataset([Upload(packed.getvalue())], max_unpacked=1_000_000)
