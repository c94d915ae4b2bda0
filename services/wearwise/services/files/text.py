"""From bytes to text, whichever program saved them."""

import codecs
import re
from dataclasses import dataclass

from wearwise.solver.errors import InputError
from wearwise.solver.fit.rows import shown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949, 950)] + ["gbk"]
_LETTERS = "À-ÏÑ-ÖØ-Üß-ïñ-öø-üŒœ"
_SIGNS = "\xa0°µ€£±×²³§·ºª–—‘’“”„«»…‰"
# What Western text in cp1252 does not hold, and other code pages read as cp1252 are full of.
_FOREIGN = re.compile(f"[^\0-\x7f{_LETTERS}{_SIGNS}]|[{_LETTERS}]{{3}}|[£³±§][a-z{_LETTERS}]|[^\0-\x7f]{{4}}")
_FENCE = re.compile(r"\A(\s*)```[\w-]*[ \t]*$", re.MULTILINE)


@dataclass(frozen=True)
class Text:
    content: str
    """Every line ends in a line feed alone."""
    encoding: str
    doubt: str | None = None
    """Set where the encoding is a guess: which line it rests on, and how that was read."""

    def certain(self) -> str:
        """The content, for callers that have no way to pass a warning on."""
        if self.doubt:
            raise InputError.at("", f"{self.doubt} Save the file as UTF-8.")
        return self.content


def decode(data: bytes, encoding: str | None = None) -> Text:
    """A byte-order mark overrules `encoding`. Line numbers are kept."""
    chosen = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _unmarked(data)
    guessed = chosen is None
    chosen = chosen or _guess(data)
    try:
        content = data.decode(chosen)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(chosen, "replace").count("\n") + 1
        detail = f"Line {line} holds a byte, 0x{data[error.start]:02X}, that is not {chosen} text like the rest"
        raise InputError.at("", f"{detail}. Retype that character, and save the file as UTF-8.") from None
    content = content.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in content:
        raise InputError.at("", f"Line {line_at(content, content.index(chr(0)))} is not text. Save the file as UTF-8.")
    if content.rstrip().endswith("\n```") and _FENCE.match(content):
        content = _FENCE.sub(r"\1", content).rstrip().removesuffix("```")
    if guessed and (odd := re.search(r"[^\0-\x7f]+", content)):
        doubt = f"The file is not UTF-8; read as {chosen}, line {line_at(content, odd.start())} holds {shown(odd[0])}."
        return Text(content, chosen, doubt)
    return Text(content, chosen)


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _unmarked(data: bytes) -> str | None:
    """The encoding, where the bytes leave no real doubt."""
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.isascii():
        return "utf-8"
    lenient = data.decode("utf-8", "ignore")
    valid = len(lenient) - len(lenient.encode("ascii", "ignore"))
    if valid >= len(data) - len(lenient.encode()):  # at worst a few stray bytes, which `decode` then points at
        return "utf-8"
    return None if _FOREIGN.search(data.decode("cp1252", "replace")) else "cp1252"


def _guess(data: bytes) -> str:
    from charset_normalizer import from_bytes

    telling = b"\n".join(dict.fromkeys(line for line in data.splitlines() if not line.isascii()))[:50_000]
    best = from_bytes(
        telling.rpartition(b"\n")[0] if len(telling) == 50_000 else telling, cp_isolation=_CODE_PAGES
    ).best()
    return best.encoding if best else "latin-1"
