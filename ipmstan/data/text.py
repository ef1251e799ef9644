"""Reading a file as text, in whichever encoding it was saved."""

import codecs
import os
import stat
from pathlib import Path

from ipmstan.data.limits import MAX_FILE_BYTES
from ipmstan.errors import InputError, suggestion
from ipmstan.files import PathLike

# UTF-32 comes first because its little-endian mark starts like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: PathLike, encoding: str | None = None, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The text of a file, with no byte-order mark and with plain line ends."""
    return decode(read_bytes(path, max_bytes), os.fspath(path), encoding)


def read_bytes(path: PathLike, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The content of an ordinary file of at most `max_bytes`."""
    source = os.fspath(path)
    try:
        status = os.stat(source)
        if stat.S_ISREG(status.st_mode) and status.st_size <= max_bytes:
            with open(source, "rb") as file:
                return file.read(max_bytes)
    except FileNotFoundError:
        raise InputError(f"{source}: there is no such file.{_near_miss(Path(source))}") from None
    except OSError as error:
        raise InputError(f"{source}: cannot read the file: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{source!r} is not a possible file name.") from None
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{source}: this is a folder, not a file.")
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{source}: this is not an ordinary file.")
    raise InputError(
        f"{source}: the file is too big: {status.st_size:,} bytes, and the limit is {max_bytes:,}."
    )


def decode(content: bytes, source: str, encoding: str | None = None) -> str:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-8 or Windows-1252."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise InputError(
            f"{source}: '{encoding}' is not a known encoding. Examples: utf-8, cp1250, cp1252."
        ) from None
    except ValueError as error:
        if known:
            raise InputError(
                f"{source}: the file is not valid {known} text at byte "
                f"{getattr(error, 'start', 0)}. Save it again as UTF-8."
            ) from None
        # Byte by byte, because a file edited on two systems can hold both.
        text = content.decode("utf-8", errors="surrogateescape")
        for byte in set(content.translate(None, bytes(range(128)))):
            text = text.replace(chr(0xDC00 + byte), bytes([byte]).decode("cp1252", "replace"))
    text = text.rstrip("\0\x1a")  # old Windows programs pad or mark the end
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff")


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:200]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) / 4 or min(even, odd) > len(start) / 20:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _near_miss(path: Path) -> str:
    try:
        suffix = path.suffix.lower()
        names = sorted(name for name in os.listdir(path.parent) if name.lower().endswith(suffix))
    except OSError:
        return ""
    guess = suggestion(path.name, names[:1000]).partition("Valid names")[0].strip()
    return f" {guess}" if names and guess else ""
