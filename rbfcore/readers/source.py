"""A file on its way to being recognised: each look at it is taken once, and only if needed."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

from ..errors import InputError
from .options import Options
from .paths import Entry
from .text.decoding import TextFile, detect
from .text.layout import Layout, find
from .text.rows import LineError


class Source:
    def __init__(self, entry: Entry, options: Options) -> None:
        self.path = entry.path
        self.frame = entry.frame
        self.options = options

    @cached_property
    def start(self) -> bytes:
        """The first bytes."""
        if self.path.is_dir():
            return b""
        with open(self.path, "rb") as file:
            return file.read(1 << 15)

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
        """Put the file's name before any error."""
        try:
            yield
        except LineError as error:
            raise InputError(f"{self.path}, {error}") from None
        except InputError as error:
            raise type(error)(f"{self.path}: {error}") from error.__cause__
        except OSError as error:
            raise InputError(
                f"{self.path}: {error.strerror or error}. Check that the file can be opened."
            ) from error
