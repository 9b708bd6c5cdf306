"""Reads text files in whichever encoding they were saved."""

import codecs
import locale
import re
from pathlib import Path

from scenarios.errors import ScenarioError
from scenarios.limits import MOST_FILE_BYTES

# UTF-32's little-endian byte-order mark begins with UTF-16's, so it must be tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WESTERN = "cp1252"
# Western text has few accents, while another script decoded as Western gives long runs of them.
_OTHER_SCRIPT = rb"[\xb0-\xff][\xa1-\xff]{3}"
_SHIFT_JIS = rb"(?:[\x81-\x9f][\x40-\xfc]){3}|(?:[\x82\x83][\x40-\xfc]){2}"
_PARTLY_UTF8 = rb"\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]"
_NOT_WESTERN = re.compile(b"|".join([_OTHER_SCRIPT, _SHIFT_JIS, _PARTLY_UTF8]))
_LINE_END = re.compile(r"\r\r\n|\r\n?")


def read_text(path: Path | str, most_bytes: int = MOST_FILE_BYTES) -> str:
    """Give a file's text, without a byte-order mark and with `\\n` for every line end."""
    raw = read_bytes(path, most_bytes)
    try:
        text = _decode(raw)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ScenarioError(
            f"{path}:{line}: cannot tell which encoding this text is in. Save the file as UTF-8."
        ) from None
    if "\0" in text:
        raise ScenarioError(f"{path}: this is not a text file. Save it as UTF-8 text.")
    return _LINE_END.sub("\n", text)


def read_bytes(path: Path | str, most_bytes: int = MOST_FILE_BYTES) -> bytes:
    """Give a file's bytes. Raise `ScenarioError` if it is missing, unreadable or too large."""
    file = Path(path)
    try:
        if file.exists() and not file.is_file():
            raise ScenarioError(f"{path}: expected a file, but this is a folder or a device.")
        check_size(path, file.stat().st_size, most_bytes)
        return file.read_bytes()
    except FileNotFoundError:
        raise ScenarioError(f"{path}: there is no such file. Check the path.") from None
    except OSError as error:
        raise ScenarioError(f"{path}: cannot be read: {error.strerror}.") from None


def check_size(path: Path | str, size: int, most_bytes: int = MOST_FILE_BYTES) -> None:
    """Raise `ScenarioError` if `size`, the number of bytes in the file, exceeds `most_bytes`."""
    if size > most_bytes:
        raise ScenarioError(
            f"{path}: is too large: it holds {size / 2**20:,.1f} MiB and the limit is "
            f"{most_bytes / 2**20:,.0f} MiB. Split it, or keep only the part that is needed."
        )


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return raw.decode(encoding)
    # UTF-16 without a mark is recognised by the zero byte in each digit, separator and letter.
    even, odd = raw[:4096:2].count(0), raw[1:4096:2].count(0)
    if abs(even - odd) > min(len(raw), 4096) / 8:
        return raw.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return _decode_code_page(raw)


def _decode_code_page(raw: bytes) -> str:
    """Decode with this computer's code page on Windows, and with the Western one elsewhere.

    A file does not name its code page, so text that does not look Western is refused.
    """
    own = locale.getencoding()
    if own.startswith("cp") and own not in (_WESTERN, "cp65001"):
        return raw.decode(own)
    if b"\0" in raw:
        return "\0"
    if other := _NOT_WESTERN.search(raw):
        raise UnicodeDecodeError(_WESTERN, raw, other.start(), other.end(), "another encoding")
    return raw.decode(_WESTERN)
