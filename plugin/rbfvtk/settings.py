"""Properties of the algorithms.

They live in frozen dataclasses, one for each step of the work, so a step is redone only when its
own settings differ. The field `bin_diameter` is the property `BinDiameter` in ParaView, and
`SetBinDiameter` and `GetBinDiameter` in VTK.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from rbfcore import InputError
from rbfcore.frontend import option

Value = TypeVar("Value")

AUTOMATIC = "Automatic"
NONE = "None"
TIME_STEPS = "Time Steps"


@dataclass(frozen=True)
class Threads:
    number_of_threads: int = 0  # 0: one for each core


def defaults_of(algorithm: Any) -> dict[str, Any]:
    """By the names of the properties."""
    every = (field for group in algorithm.SETTINGS for field in fields(group))
    return {property_name(field.name): field.default for field in every}


def add_accessors(algorithm: type, group: type) -> None:
    """Gives `algorithm` a Set and a Get method for each field of `group`."""
    for field in fields(group):
        setter, getter = _accessors(group, field.name, field.default)
        setattr(algorithm, f"Set{property_name(field.name)}", setter)
        setattr(algorithm, f"Get{property_name(field.name)}", getter)


def choose(keyword: str, choice: str, options: Mapping[str, Value]) -> Value:
    if choice not in options:
        listed = ", ".join(map(repr, options))
        raise InputError(f"{option(keyword)} is {choice!r}: choose one of {listed}.")
    return options[choice]


def property_name(field: str) -> str:
    return field.title().replace("_", "")


def _accessors(group: type, field: str, default: Any) -> tuple[Any, Any]:
    def setter(self: Any, *values: Any) -> None:
        items = np.ravel(values).tolist()
        if len(items) != np.size(default):
            raise InputError(
                f"{property_name(field)} got {len(items)} values: give {np.size(default)}."
            )
        value = tuple(items) if isinstance(default, tuple) else items[0]
        if value is None and isinstance(default, str):  # how ParaView sends an empty text
            value = ""
        if value != getter(self):
            self._settings[group] = replace(self._settings[group], **{field: value})
            self.Modified()

    def getter(self: Any) -> Any:
        return getattr(self._settings[group], field)

    return setter, getter
