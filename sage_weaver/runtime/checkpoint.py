"""
Finished work on disk.

A record is one file: a line of JSON with the format version, the record's key and
the SHA-256 of the body, then the body, which is zlib-compressed JSON.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import shutil
import uuid
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

FORMAT = "sage-weaver checkpoint"
VERSION = 1


def digest(*parts: object) -> str:
    """Return a name for ``parts`` that is the same in every process."""
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:32]


class Checkpoint:
    """A folder of records, which several jobs may share. A key is a path below it."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        if not isinstance(folder, (str, os.PathLike)) or folder == "":
            raise TypeError(f"checkpoint= takes the path of a folder, not {folder!r}")
        self.folder = Path(folder).expanduser().absolute()
        if os.path.exists(self.folder) and not os.path.isdir(self.folder):
            raise NotADirectoryError(f"checkpoint= takes a folder, but {folder} is a file")
        self._root = self.folder / f"v{VERSION}"
        self._has_failed = False
        try:
            with self._partial_file(FORMAT.encode()):
                pass
        except OSError as error:
            raise ValueError(
                f"checkpoint= needs a folder that can be written, but {folder} is not: "
                f"{error.strerror or error}"
            ) from None

    @contextlib.contextmanager
    def _partial_file(self, content: bytes) -> Iterator[Path]:
        """Give a new file with this ``content``, which is deleted unless the block moves it."""
        self._root.mkdir(parents=True, exist_ok=True)
        partial = self._root / f"{uuid.uuid4().hex}.partial"
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            yield partial
        finally:
            with contextlib.suppress(OSError):
                partial.unlink()

    def _path(self, key: str) -> Path:
        return self._root / f"{key}.record"

    @staticmethod
    def _header(key: str, body: bytes) -> dict[str, object]:
        checksum = hashlib.sha256(body).hexdigest()
        return {"format": FORMAT, "version": VERSION, "key": key, "sha256": checksum}

    def __contains__(self, key: str) -> bool:
        return os.path.exists(self._path(key))

    def read(self, key: str) -> Any:
        """Return the record, or ``None`` if it is missing or damaged."""
        path = self._path(key)
        try:
            header, _, body = path.read_bytes().partition(b"\n")
        except FileNotFoundError:
            return None
        except OSError:
            header = body = b""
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

    def write(self, key: str, value: object) -> None:
        """Store ``value`` so that a reader sees all of it or none. A failure only warns."""
        path = self._path(key)
        body = zlib.compress(json.dumps(value).encode(), 1)
        content = json.dumps(self._header(key, body)).encode() + b"\n" + body
        try:
            with self._partial_file(content) as partial:
                path.parent.mkdir(parents=True, exist_ok=True)
                partial.replace(path)
        except (FileNotFoundError, FileExistsError):
            pass  # Another job has finished this record's group and is discarding it.
        except OSError as error:
            if not self._has_failed:
                self._has_failed = True
                warnings.warn(
                    f"cannot write to the checkpoint folder {self.folder}: "
                    f"{error.strerror or error}; the job goes on, but may not be able to resume",
                    stacklevel=2,
                )

    def discard(self, group: str) -> None:
        """Delete the records below ``group``, once a later record has replaced them."""
        if not self._has_failed:  # Else the later record may be missing.
            shutil.rmtree(self._root / group, ignore_errors=True)
