"""Lets a message name an option as its reader knows it: as a keyword, a flag or a label."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Vocabulary:
    """The library's own. A front end overrides the methods."""

    def option(self, keyword: str) -> str:
        return keyword

    def setting(self, keyword: str, value: object) -> str:
        return f"{keyword}={value!r}"

    def length_unit(self) -> str | None:
        return None

    def row(self, index: int) -> str:
        return f"row with index {index}"


_current: ContextVar[Vocabulary | None] = ContextVar("vocabulary", default=None)


@contextmanager
def speaking(vocabulary: Vocabulary) -> Iterator[None]:
    """For the messages that are worded inside the block, on this thread."""
    token = _current.set(vocabulary)
    try:
        yield
    finally:
        _current.reset(token)


def option(keyword: str) -> str:
    """As in "Give frame_rate", "Give --frame-rate" or "Give Frame Rate"."""
    return (_current.get() or Vocabulary()).option(keyword)


def setting(keyword: str, value: object) -> str:
    """An option with a value, as it is typed: columns={'u': None}, or --columns "u="."""
    return (_current.get() or Vocabulary()).setting(keyword, value)


def row(index: int) -> str:
    """A row of the arrays that were given to the fit, as the reader would look it up."""
    return (_current.get() or Vocabulary()).row(index)


def cloud_extent(bounds: Iterable[Iterable[float]]) -> str:
    """The sentences that say where the cloud is, from the corners of its box."""
    low, high = map(list, bounds)
    sides = (b - a for a, b in zip(low, high, strict=True))
    return f"{cloud_size(sides)} It reaches from {format_point(low)} to {format_point(high)}."


def format_point(point: Iterable[float]) -> str:
    return "(" + ", ".join(f"{x:.6g}" for x in point) + ")"


def cloud_size(sides: Iterable[float]) -> str:
    """The sentence that gives the scale in a message about a length."""
    unit = (_current.get() or Vocabulary()).length_unit()
    size = " x ".join(f"{side:.3g}" for side in sides if side > 0)
    return f"The cloud measures {size}{f' {unit}' if unit else ', in the unit of the positions'}."
