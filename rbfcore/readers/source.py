"""A file on its way to being recognised: each look at it is taken once, and only if needed."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

from ..errors import InputError
from . import packing
from .options import Options
from .paths import Entry
from .table import FileError, Unrecognised, where
from .text.decoding import TextFile, detect
from .text.layout import Layout, find


class Source:
    def __init__(
        self,
        entry: Entry,
        options: Options,
        archives: packing.Archives | None = None,
        start_only: bool = False,
    ) -> None:
        self.entry = entry
        self.frame = entry.frame
        self.options = options
        self._start_only = start_only
        self._resources = ExitStack()
        self._archives = archives or self._resources.enter_context(packing.Archives())

    @cached_property
    def path(self) -> Path:
        """Where the content is. An unpacked copy lasts until the end of `blamed`."""
        path, member = self.entry.path, self.entry.member
        if not member and not packing.codec(_start(path, 10)):
            return path
        copy = self.scratch / packing.plain(path).name.replace(":", "_")  # C: is a path on Windows
        packing.unpack(
            lambda: self._archives.open(*member) if member else open(path, "rb"),  # noqa: SIM115
            self.entry.size,
            copy,
            self._start_only,
        )
        return copy

    @cached_property
    def scratch(self) -> Path:
        """A temporary folder."""
        return Path(self._resources.enter_context(TemporaryDirectory(prefix="rbfcore-")))

    @cached_property
    def start(self) -> bytes:
        """The first bytes."""
        return _start(self.path, 1 << 15)

    @cached_property
    def text(self) -> TextFile | None:
        """None for a binary file."""
        encoding = detect(self.start)
        return TextFile(self.path, encoding) if encoding else None

    @cached_property
    def layout(self) -> Layout | None:
        """None unless the file is a text table."""
        return find(self.text) if self.text else None

    @property
    def bare_layout(self) -> Layout | None:
        """The layout of a table whose columns nobody has named."""
        found = self.layout
        return found if found and found.names is None and not self.options.by_position else None

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the file's name after any error, and remove what was unpacked."""
        try:
            with self._resources, blaming(str(self.entry)):
                yield
        except FileError as error:
            kind = Unrecognised if isinstance(error, Unrecognised) else InputError
            raise kind(f"{error} {where(*error.places)}") from error.__cause__


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Adds a place to any error, before those that it has."""
    try:
        yield
    except InputError as error:
        kind = Unrecognised if isinstance(error, Unrecognised) else FileError
        inner = error.places if isinstance(error, FileError) else ()
        raise kind(str(error), place, *inner) from error.__cause__
    except OSError as error:
        cause = error.strerror or "The file cannot be read"
        detail = "" if error.strerror else f" Reading failed ({error})."
        raise FileError(f"{cause}: check that the file can be opened.{detail}", place) from error


def _start(path: Path, count: int) -> bytes:
    if path.is_dir():
        return b""
    with open(path, "rb") as file:
        return file.read(count)
