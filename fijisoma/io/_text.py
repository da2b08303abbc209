"""Text files as editors leave them."""

from __future__ import annotations

import codecs
from pathlib import Path

from fijisoma._errors import FijisomaError


def read_text(path: Path, *, max_bytes: int) -> str:
    """Read UTF-8 or UTF-16 with or without a byte-order mark, or Windows' "ANSI"."""
    try:
        if path.stat().st_size > max_bytes:
            raise FijisomaError(
                f"{path}: the file is over the limit of {max_bytes // 10**6} MB. Is it the right one?"
            )
        data = path.read_bytes()
    except OSError as error:
        raise FijisomaError(
            f"{path}: the file cannot be opened ({error.strerror}). Check its name."
        ) from error
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
