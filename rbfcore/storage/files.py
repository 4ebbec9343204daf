"""Writes a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Gives a name to write to, which takes the place of `path` only if the block succeeds."""
    path = Path(os.path.realpath(path))
    temporary = path.with_name(f".{secrets.token_hex(6)}{path.suffix}")
    try:
        yield temporary
        temporary.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write ({error.strerror or error}): choose another folder. The file is {path}."
        ) from None
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()
