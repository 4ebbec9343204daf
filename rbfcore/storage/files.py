"""Checks that files can be written, and writes them whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..errors import InputError

PathLike = str | os.PathLike[str]


class _WriteError(InputError):
    """Its cause is the OSError."""


def check_writable(path: PathLike) -> None:
    """Raises InputError if `replacing(path)` would fail, so that this is known before long work."""
    target = Path(os.path.realpath(path))
    if target.suffix.lower() != Path(path).suffix.lower():
        raise InputError(
            f"Cannot write through a link to another kind of file: give another name. {path} "
            f"leads to {target}."
        )
    with _naming(path):
        if target.is_dir():
            raise InputError(f"Cannot write, as it is a folder: give another name. It is {path}.")
        # Only trying tells, on Windows and on network drives.
        trial = _beside(target)
        trial.touch()
        trial.unlink()
        with suppress(FileNotFoundError):
            target.rename(target)  # fails on Windows while another program holds the file open
            if not os.access(target, os.W_OK):
                raise InputError(
                    f"Cannot write, as the file is read-only: give another name. It is {path}."
                )


class Replacement:
    """Files that take their places when the `with` block ends: all of them, or none."""

    def __init__(self) -> None:
        self._temporaries: dict[PathLike, Path] = {}

    @contextmanager
    def of(self, path: PathLike) -> Iterator[Path]:
        """Gives the temporary name under which to write the new `path`."""
        self._temporaries[path] = _beside(Path(os.path.realpath(path)))
        with _naming(path):
            yield self._temporaries[path]

    def __enter__(self) -> "Replacement":
        return self

    def __exit__(self, failure: object, *details: object) -> None:
        try:
            if failure is None:
                self._move_into_place()
        finally:
            _remove(list(self._temporaries.values()))

    def _move_into_place(self) -> None:
        old_files = []
        with ExitStack() as undo:
            for count, (path, temporary) in enumerate(self._temporaries.items(), 1):
                target = Path(os.path.realpath(path))
                with _naming(path):
                    # Nothing can fail after the last file, so its old one need not be kept.
                    if target.is_file() and count < len(self._temporaries):
                        old_files.append(target.rename(_beside(target)))
                        undo.callback(old_files[-1].replace, target)
                    temporary.replace(target)
                    undo.callback(target.unlink)
            undo.pop_all()
        _remove(old_files)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Gives a name to write to, which takes the place of `path` only if the block succeeds."""
    with Replacement() as replacement, replacement.of(path) as temporary:
        yield temporary


def _beside(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(6)}{target.suffix}")


def _remove(paths: list[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    """Reports a failure under the user's name for the file, also from a nested `replacing`."""
    try:
        yield
    except (OSError, _WriteError) as error:
        cause = error.__cause__ if isinstance(error, _WriteError) else error
        raise _WriteError(f"Cannot write{_explain(cause)}. The file is {path}.") from cause


def _explain(error: BaseException | None) -> str:
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return ", as its folder is missing: create it, or choose another"
    # Windows gives these for a rename of a file that is open: access denied, or sharing violation.
    if getattr(error, "winerror", None) in (5, 32):
        return ", as the file is open or protected: close it in the other program"
    return f" ({getattr(error, 'strerror', None) or error}): choose another folder"
