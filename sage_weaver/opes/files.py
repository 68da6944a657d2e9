"""Algebra files, in whatever encoding an editor saved them."""

from __future__ import annotations

import codecs
import os
import re
import sys
from pathlib import Path
from typing import Any

from sage_weaver.opes.reader import Presentation, read_presentation
from sage_weaver.rings.numbers import LOOKALIKES

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MAX_FILE_BYTES = 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_QUOTES = str.maketrans("\u201c\u201d\u201e\u2018\u2019", '"""\'\'')


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    text = content.decode(encoding or "utf-8", errors="replace").lstrip("\ufeff").rstrip("\x1a\0")
    text = re.sub("\r+\n|\r", "\n", text)
    for number, line in enumerate(text.split("\n"), 1):
        # A comment may be in any code page, as it is not read.
        if "\ufffd" in re.sub("#[^\"']*$", "", line) and not line.lstrip().startswith("#"):
            raise ValueError(f"line {number} is not UTF-8 or UTF-16 text; save the file as UTF-8")
    return text


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Only now, so that a valid file keeps the dashes and quotes of its name.
        text = text.translate(LOOKALIKES).translate(_QUOTES)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        message = f"not valid TOML: {error}"
        if match := re.search(r"line (\d+)", message):
            line = text.split("\n")[int(match[1]) - 1].strip()
            message += f": {line[:80]!r}"
            if re.fullmatch(r"[^=]+=\s*[^\"'\[{]+", line) and "overwrite" not in message:
                message += "; expressions and fractions go in quotes"
        raise ValueError(message) from None


def read_file(path: str | os.PathLike[str]) -> Presentation:
    """Read an algebra file. A mistake raises ``ValueError`` naming the file and the entry."""
    with Path(path).expanduser().open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    try:
        if len(content) > MAX_FILE_BYTES:
            raise ValueError(f"the file's size is past the limit of {MAX_FILE_BYTES} bytes")
        try:
            tables = _parse(_decode(content))
        except RecursionError:
            raise ValueError("the nesting of tables or lists is past the limit") from None
        return read_presentation(tables)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
