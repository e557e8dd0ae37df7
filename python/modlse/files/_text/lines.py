"""Decodes a text file and hands out its lines in batches."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from .._source import LEAST_RECORD
from .._words import is_time

MOST_BYTES = 2**32
_LONGEST_LINE = 2**26
_BATCH = 1 << 18
_TAIL = 1 << 13
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def batches(path: Path) -> Iterator[str]:
    """Runs of whole lines, with `\\n` between the lines and none at the end."""
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        is_first = True
        while text := file.read(_BATCH):
            rest = file.readline(_LONGEST_LINE)
            if len(rest) == _LONGEST_LINE:
                raise ValueError("a line is over the limit of 64 MiB; write one sample a row")
            if (text := text + rest).endswith("\0") and ends_in_zeros(path):
                # The last line may stop anywhere. Only a file of one line is left with it.
                text = text.rpartition("\n")[0] or text.rstrip("\0") * is_first
            yield text.removesuffix("\n")
            is_first = False


def ends_in_zeros(path: Path) -> bool:
    """A file does so after a power cut, or if a logger set aside more space than it filled."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4, 0))
        return file.read() == bytes(4)


def is_text(path: Path) -> bool:
    try:
        encoding_of(path)
    except ValueError:
        return False
    return True


def last_lines(path: Path) -> list[str]:
    """The last of them is empty if the file ends as it should, with the end of a line."""
    encoding = encoding_of(path)
    with path.open("rb") as file:
        # The first bytes may hold the byte order.
        head = file.read(4)
        file.seek(max(path.stat().st_size - _TAIL, 4) // 4 * 4)
        text = (head + file.read()).decode(encoding, "replace").rstrip("\0\x1a")
    return re.split(r"\r\n|\r|\n", text)[1:]


def encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(1 << 16)
    if head.endswith(bytes(8)):  # loggers set aside space and leave it unfilled
        head = head.rstrip(b"\0") or head
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is None:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(head)
            encoding = "utf-8-sig"
        except UnicodeDecodeError:
            encoding = "utf-8-sig" if head.startswith(codecs.BOM_UTF8) else _code_page(head)
    text = head.decode(encoding, "replace")
    controls = len(re.findall(r"[\x00-\x08\x0e-\x19\x1c-\x1f\ufffd]", text))
    if controls > 4 + len(text) // 50 or (len(text) > 64 and not re.search(r"[\s,;]", text)):
        raise ValueError(
            "this is not text or a known format; for raw samples give their dtype, "
            "or else export the capture as CSV"
        )
    if path.stat().st_size > MOST_BYTES:
        raise ValueError("it is over the limit of 4 GiB for text; save it as .npy, WAV or raw")
    return encoding


def _code_page(head: bytes) -> str:
    """A code page is unmarked, so only a word for time shows that it is not the Western one."""
    for name in ("gb18030", "cp932", "cp949", "cp1251"):
        words = re.findall(r"[^\x00-\x7f]{2,}", head.decode(name, "replace"))
        if is_time(" ".join(words), None):
            return name
    return "cp1252"


def upright(text: str) -> str | None:
    """If a few long lines of numbers are all there is, the same with one sample a row."""
    # An answer over SCPI begins with `#`, a count of digits, and its length in so many digits.
    if block := re.match(r"#([1-9])(?=\d)", text):
        text = text[2 + int(block[1]) :]
    text = re.sub(r"[:=] *\[", "\n", text, count=1)  # the name in `x = [1, 2, ...]`
    lines = [line.strip("[]{}(),; \t") for line in text.split("\n", 200) if line.strip()]
    if len(lines) >= LEAST_RECORD:
        return None
    rows = []
    for line in lines:
        delimiter = next((each for each in ";\t" if each in line), None)
        if delimiter is None and "," in line and not re.search(r"\d +[-+]?\d", line):
            delimiter = ","
        rows.append([cell.strip() for cell in line.split(delimiter)])
    long = [row for row in rows if len(row) >= LEAST_RECORD and re.search(r"\d", row[-1])]
    if not long or len({len(row) for row in long}) > 1 or long != rows[-len(long) :]:
        return None
    above = lines[: -len(long)]
    return "\n".join(above + ["\t".join(cells) for cells in zip(*long, strict=True)])
