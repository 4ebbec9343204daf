"""Flags that are written as words. As columns of text they would be left out, and not honoured."""

from collections.abc import Callable

from .. import names

_TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0, "wahr": 1.0, "falsch": 0.0}
_STATES = {"valid", "invalid", "rejected", "substituted", "outside", "disabled"}


def converter(label: str, cells: list[str]) -> Callable[[str], float | None] | None:
    """From a word to the number that such a column usually has, if these cells are flags."""
    key, found = names.parse(label).key, {cell.lower() for cell in cells}
    if key == "status" and found & _STATES:
        return lambda cell: float(cell.lower() != "valid")
    if key in ("isvalid", "valid", "flags", "mask") and found & _TRUTH.keys():
        return lambda cell: _TRUTH.get(cell.lower())
    return None
