"""How long it takes to read and fit readings, and to refuse a file that is too large."""

import io
import time
import zipfile
from collections.abc import Iterator

from benchmarks.measure import Row, alone, time_text, timed
from tests.solver.fit import fleets
from wearwise.services.files.datasets import Upload, read_dataset
from wearwise.services.files.tables import MAX_BYTES, MAX_UNPACKED
from wearwise.solver.errors import InputError

_WEAR = {"shape": 3.0, "rate": 6.0, "cv": 0.2}
_LASERS = {"mean": 0.51, "shape": 4.5, "cv": 0.186}  # per 250 hours, as fitted to Meeker and Escobar's lasers


def rows() -> Iterator[Row]:
    lasers = fleets.table(fleets.readings("inverse_gaussian", _LASERS, units=15, each=16))
    for noise, words, target in ((False, "the 12 noise-free", 2), (None, "all 24", 15)):
        seconds, _ = timed(lambda noise=noise: fleets.fitted(lasers, noise=noise, failure_level=10))
        yield Row(f"Fit {words} models to 255 laser-like readings", time_text(seconds), f"{target} s", seconds < target)
    taken = {}
    for count in (25_000, 100_000):
        taken[count], megabytes = alone(_read_and_fit, count, False)
        met = taken[count] < 30 and megabytes < 1000
        measured = f"{time_text(taken[count])}, {megabytes:.0f} MB"
        yield Row(f"Read {count:,} readings and fit the noise-free models", measured, "30 s, 1 GB", met)
    growth = taken[100_000] / taken[25_000]
    yield Row("Time for 4 times the readings", f"{growth:.1f} times", "at most 5 times", growth <= 5)
    for name, data in (("packed", b"1,2,3\n" * (MAX_BYTES // 6 + 1)), ("unpacked", _bomb())):
        seconds, refused = timed(lambda data=data: _refused(data))
        yield Row(f"Refuse a file that is too large {name}", time_text(seconds), "0.1 s", refused and seconds < 0.1)


def _read_and_fit(count: int, noise: bool | None) -> float:
    readings = fleets.readings("gamma", _WEAR, units=count // 20, each=19)
    data = fleets.table((unit, f"{age:.3f}", f"{level:.3f}") for unit, age, level in readings)
    started = time.perf_counter()
    fleets.fitted(data, noise=noise, failure_level=10)
    return time.perf_counter() - started


def _bomb() -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as book, book.open("xl/workbook.xml", "w") as part:
        for _ in range(MAX_UNPACKED // 1_000_000 + 1):
            part.write(b" " * 1_000_000)
    return packed.getvalue()


def _refused(data: bytes) -> bool:
    try:
        read_dataset([Upload(data)])
    except InputError as error:
        return "the limit is" in str(error)
    return False
