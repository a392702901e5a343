"""The one place where files become text, and text becomes files."""

from __future__ import annotations

import codecs
import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from semdbg_knowledge.source.errors import InputError, LimitError
from semdbg_knowledge.source.places import Source, display_name

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""")


def is_another_users(*paths: Path) -> bool:
    """Whether a user other than this one, or root, owns one of the paths or what it links to.

    Anybody can leave a file in a shared folder above the program, such as /tmp.
    """
    if not hasattr(os, "getuid"):
        return False
    owners = {os.stat(path, follow_symlinks=follows).st_uid for path in paths for follows in (True, False)}
    return not owners <= {os.getuid(), 0}


def read_source(path: Path, max_size: int | None = None) -> Source:
    """Reads a text file in whichever encoding it has, and gives it LF line ends."""
    name = display_name(path)
    try:
        with path.open("rb") as file:
            data = file.read(-1 if max_size is None else max_size + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {_reason(error)}") from None
    if max_size is not None and len(data) > max_size:
        raise LimitError(f"{name} is larger than {max_size} bytes; raise the limit with --max-source-size")
    return Source(unix_lines(_decode(data, name)), name, Path(os.path.abspath(path)))


def real_path(path: Path) -> Path:
    """The path with its links resolved. One that no file can have is left for the reader to refuse."""
    return path if "\0" in str(path) else Path(os.path.realpath(path))


def distinct_files(paths: Iterable[Path]) -> list[Path]:
    """The paths, without those that lead to the same file as an earlier one."""
    by_real_path: dict[Path, Path] = {}
    for path in paths:
        by_real_path.setdefault(real_path(path), path)
    return list(by_real_path.values())


def unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def write_whole(path: Path, chunks: Iterable[str]) -> None:
    """Writes a file completely, or leaves what was there. A link is followed, and a pipe is only written to."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with path.open("w", encoding="utf-8", newline="") as file:
                file.writelines(chunks)
        else:
            _replace(Path(os.path.realpath(path)), chunks)
    except OSError as error:
        raise InputError(f"cannot write {display_name(path)}: {_reason(error)}") from None


def _replace(path: Path, chunks: Iterable[str]) -> None:
    """Writes a draft beside the file and then renames it, so that no reader ever sees half a file."""
    draft = path.parent / f".{path.name}.{os.getpid()}.part"
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            if os.path.exists(path):
                shutil.copymode(path, draft)
            file.writelines(chunks)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def cache_folder() -> Path | None:
    """The user's folder for semdbg's caches, which is created if need be. None if it cannot be."""
    try:
        caches = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        folder = Path(caches, "semdbg")
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()


def _decode(data: bytes, name: str) -> str:
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError):
        if encoding:
            raise InputError(f"{name} is marked as {encoding}, but is not; save it as UTF-8") from None
        text = _decode_legacy(data, name)
    if "\0" in text:
        raise InputError(f"{name} is not a text file")
    return text


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that the data's first bytes show or declare, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Our formats all start in ASCII, so UTF-16 without a mark shows in its zero bytes.
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    declared = _XML_ENCODING.match(data)
    return declared[1].decode() if declared else None


def _decode_legacy(data: bytes, name: str) -> str:
    """Reads Windows-1252. Other code pages cannot be told apart safely, so text that looks like one is refused."""
    from charset_normalizer import from_bytes

    readable = data.decode("utf-8", errors="replace")
    partly_utf8 = any(character > "\x7f" and character != "\ufffd" for character in readable)
    runs = re.findall(rb"[\x80-\xff]{4,}", data)
    # No Western word has more than three different accented letters in a row. 0xAB and 0xBB are quotation marks.
    is_dense = any(len({byte for byte in run if byte > 0xA0} - {0xAB, 0xBB}) > 3 for run in runs)
    another_script = is_dense or (runs and not from_bytes(data, cp_isolation=["cp1252"]).best())
    if not partly_utf8 and not another_script:
        try:
            return data.decode("cp1252")
        except UnicodeDecodeError:
            pass
    if b"\0" in data:
        raise InputError(f"{name} is not a text file")
    before = unix_lines(readable[: readable.index("\ufffd")])
    place = Source(unix_lines(readable), name).place(len(before))
    raise InputError("this is neither UTF-8 nor Windows-1252; save the file as UTF-8", place)
