"""Keeps the result of a slow step until what it depends on changes."""

from collections.abc import Callable
from typing import Generic, TypeVar

from rbfcore import InputError

Result = TypeVar("Result")


class Cache(Generic[Result]):
    """Holds one result, or the complaint about the input that came instead."""

    def __init__(self) -> None:
        self._entry: tuple[object, Result | InputError] | None = None

    def get(self, key: object, compute: Callable[[], Result]) -> Result:
        if self._entry is None or self._entry[0] != key:
            self._entry = None  # frees the old result first
            try:
                self._entry = (key, compute())
            except InputError as error:
                self._entry = (key, InputError(str(error)))
        result = self._entry[1]
        if isinstance(result, InputError):
            raise InputError(str(result))
        return result
