"""From a file's bytes to text."""

import codecs
import re
import unicodedata
from pathlib import Path

from storage.errors import InputError
from storage.outages import is_outage
from storage.readers import limits
from storage.readers.findings import Findings

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NON_LATIN_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\u202a-\u202e\xad]")
_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\xbf]")
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)["']""")
_SETTING = "`encoding` under [format] in scenario.toml"


def check_size(path: Path, limit: limits.Limit = limits.FILE_BYTES) -> None:
    if not path.is_file():
        raise InputError.at(path.name, "there is no such file")
    limit.check(path.name, path.stat().st_size)


def read_bytes(path: Path, limit: limits.Limit = limits.FILE_BYTES) -> bytes:
    try:
        check_size(path, limit)
        return path.read_bytes()
    except OSError as error:
        if is_outage(error):
            raise
        cause = f"cannot be read ({error.strerror}); is it open in another program?"
        raise InputError.at(path.name, cause) from None


def read_text(
    path: Path, findings: Findings, encoding: str | None = None, limit: limits.Limit = limits.FILE_BYTES
) -> str:
    """The file's text, with plain line ends. `encoding` is for files that neither mark theirs nor are UTF-8."""
    return decode(read_bytes(path, limit), path, findings, encoding)


def decode(data: bytes, path: Path, findings: Findings, encoding: str | None) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError.at(path.name, "this is a workbook or an archive, not text; a workbook's name ends in .xlsx")
    codec = _evident_encoding(data) or encoding or _declared(data) or _guess_code_page(data, path.name, findings)
    try:
        text = data.decode(codec)
    except (UnicodeError, LookupError) as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        cause = f"not valid {codec} text; save it as UTF-8, or set {_SETTING}"
        raise InputError.at(path.name, cause, line) from None
    text = text.rstrip("\x1a")
    if "\0" in text:
        line = text[: text.index("\0")].count("\n") + 1
        raise InputError.at(path.name, "holds NUL bytes: it is not text, or is damaged or half copied", line)
    if codec != "utf-8" or path.suffix.lower() != ".toml":
        findings.note(path.name, f"encoding {codec.replace('-sig', ' with a byte-order mark')}")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.ROWS.check(path.name, text.count("\n"))
    return tidy(text)


def tidy(text: str) -> str:
    """Make text that looks the same compare equal."""
    return text if text.isascii() else unicodedata.normalize("NFC", _INVISIBLE.sub("", text.replace("\xa0", " ")))


def _evident_encoding(data: bytes) -> str | None:
    for mark, codec in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return codec
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 2 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _declared(data: bytes) -> str | None:
    match = _XML_DECLARATION.match(data[:200])
    return match[1].decode() if match else None


def _guess_code_page(data: bytes, file: str, findings: Findings) -> str:
    """Nothing in a file tells its code page. Numbers read alike in all of them, so a guess with a warning will do."""
    sample = data[:200_000]
    high_bytes = len(re.findall(rb"[\x80-\xff]", sample))
    codec = "cp1252"
    # Western languages seldom have three accented letters in a row; other scripts have little else.
    if 2 * sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) > high_bytes:
        from charset_normalizer import from_bytes

        lines = b"\n".join(line for line in sample.split(b"\n")[:-1] if not line.isascii())
        best = from_bytes(lines or sample, cp_isolation=_NON_LATIN_CODE_PAGES).best()
        codec = best.encoding if best else codec
    elif _UTF8_ACCENT.search(sample):
        return "utf-8"  # UTF-8 with a damaged line, which the caller then names
    example = re.search(rb"[A-Za-z]{0,15}[\x80-\xff][A-Za-z\x80-\xff]{0,15}", data)
    shown = example[0].decode(codec, "replace") if example else ""
    findings.warn(file, f"not UTF-8, so read as {codec}; if {shown!r} looks wrong, set {_SETTING}")
    return codec
