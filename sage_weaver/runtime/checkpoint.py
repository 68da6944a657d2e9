"""
Finished work on disk.

A record is one file: a line of JSON with the format version, the record's key and
the SHA-256 of the body, then the body, which is zlib-compressed JSON.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import uuid
import warnings
import zlib
from pathlib import Path
from typing import Any

FORMAT = "sage-weaver checkpoint"
VERSION = 1


def digest(*parts: Any) -> str:
    """Return a name for ``parts`` that is the same in every process."""
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:32]


class Checkpoint:
    """A folder of records, which several jobs may share. A key is a path below it."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        if not isinstance(folder, (str, os.PathLike)) or folder == "":
            raise TypeError(f"checkpoint= takes the path of a folder, not {folder!r}")
        self.folder = Path(folder).expanduser().absolute()
        if self.folder.exists() and not self.folder.is_dir():
            raise NotADirectoryError(f"checkpoint= takes a folder, but {folder} is a file")
        self.folder.mkdir(parents=True, exist_ok=True)
        self._root = self.folder / f"v{VERSION}"

    def _path(self, key: str) -> Path:
        return self._root / f"{key}.record"

    @staticmethod
    def _header(key: str, body: bytes) -> dict[str, Any]:
        checksum = hashlib.sha256(body).hexdigest()
        return {"format": FORMAT, "version": VERSION, "key": key, "sha256": checksum}

    def __contains__(self, key: str) -> bool:
        return self._path(key).exists()

    def read(self, key: str) -> Any:
        """Return the record, or ``None`` if it is missing or damaged."""
        path = self._path(key)
        try:
            header, _, body = path.read_bytes().partition(b"\n")
        except FileNotFoundError:
            return None
        try:
            if json.loads(header) == self._header(key, body):
                return json.loads(zlib.decompress(body))
        except (ValueError, zlib.error):
            pass
        warnings.warn(
            f"the checkpoint file {path} is damaged or belongs to another job; recomputing it",
            stacklevel=2,
        )
        return None

    def write(self, key: str, value: Any) -> None:
        """Store ``value`` so that a reader sees all of it or none."""
        path = self._path(key)
        body = zlib.compress(json.dumps(value).encode(), 1)
        content = json.dumps(self._header(key, body)).encode() + b"\n" + body
        self._root.mkdir(parents=True, exist_ok=True)
        partial = self._root / f"{uuid.uuid4().hex}.partial"
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.replace(path)
        except (FileNotFoundError, FileExistsError):
            pass  # Another job has finished this record's group and is discarding it.
        finally:
            partial.unlink(missing_ok=True)

    def discard(self, group: str) -> None:
        """Delete the records below ``group``, once a later record has replaced them."""
        shutil.rmtree(self._root / group, ignore_errors=True)
