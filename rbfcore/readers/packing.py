"""Compressed files and zip archives. One file at a time is unpacked, to a place that we choose."""

import importlib
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from ..errors import InputError
from . import names
from .table import Unrecognised

_CODECS = {rb"\x1f\x8b": "gzip", rb"BZh\d(1AY&SY|\x17rE8P)": "bz2", rb"\xfd7zXZ\0": "lzma"}
_SUFFIXES = (".gz", ".bz2", ".xz")
# Measured numbers shrink far less than a hundredfold, so a decompression bomb is stopped early.
_ALWAYS, _FOLD, _NEVER = 64_000_000, 100, 4_000_000_000
CHUNK = 1 << 20


def plain(path: Path) -> Path:
    """The name without .gz or the like."""
    return path.with_suffix("") if path.suffix.lower() in _SUFFIXES else path


def codec(start: bytes) -> str | None:
    return next((name for mark, name in _CODECS.items() if re.match(mark, start)), None)


def index(path: Path) -> dict[str, int]:
    """The sizes of the files in a zip of any kind. Empty for another file, or a damaged one."""
    try:
        with open(path, "rb") as file:
            found = zipfile.ZipFile(file).infolist() if file.read(2) == b"PK" else []
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return {}
    return {
        item.filename: item.file_size
        for item in found
        if not re.search(r"(^|/)(\.[^./][^/]*$|__MACOSX/|$)", item.filename)
    }


def are_arrays(members: dict[str, int]) -> bool:
    """Is this zip a .npz, or as good as one?"""
    stems = [PurePosixPath(name).stem for name in members if name.endswith(".npy")]
    return bool(stems) and (len(stems) == len(members) or names.has_positions(stems))


def members(path: Path) -> dict[str, int]:
    """As `index`, but empty too for the formats that merely use zip."""
    found = index(path)
    is_document = "[Content_Types].xml" in found or "mimetype" in found
    return {} if is_document or are_arrays(found) or path.suffix == ".npz" else found


def check_size(unpacked: int, packed: int) -> None:
    if unpacked > (most := min(_NEVER, max(_ALWAYS, _FOLD * packed))):
        raise Unrecognised(
            f"The file unpacks to more than {most / 1e6:,.0f} MB: if you trust it, unpack it "
            "yourself. That is the limit for a file of its size."
        )


class Archives(ExitStack):
    """Keeps the last archive open, or one of n frames would have its index read n times."""

    _last: tuple[Path, zipfile.ZipFile] | None = None

    def open(self, path: Path, member: str) -> IO[bytes]:
        if self._last is None or self._last[0] != path:
            self.close()
            self._last = path, self.enter_context(zipfile.ZipFile(path))
        return self._last[1].open(member)


def unpack(opener: Callable[[], IO[bytes]], size: int, target: Path, start_only: bool) -> None:
    """Copy a file of `size` bytes, and decompress it if need be."""
    with _unpacking(), ExitStack() as stack, open(target, "wb") as copy:
        file = stack.enter_context(opener())
        name = codec(file.read(10))
        file.seek(0)
        if name:
            file = stack.enter_context(importlib.import_module(name).open(file))
        while chunk := file.read(CHUNK):
            copy.write(chunk)
            check_size(copy.tell(), size)
            if start_only or (copy.tell() <= CHUNK and is_tar(chunk)):
                break


def is_tar(start: bytes) -> bool:
    return start.startswith((b"ustar\0", b"ustar  \0"), 257)


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (ImportError, RuntimeError) as error:  # a password, or a method that Python lacks
        raise Unrecognised(
            f"The file cannot be unpacked here: unpack it yourself. Unpacking failed ({error})."
        ) from error
    except Exception as error:
        if getattr(error, "errno", None):  # such as a full disk
            raise
        raise Unrecognised(
            "This compressed file is cut short or damaged: copy it again. Unpacking failed "
            f"({error})."
        ) from error
