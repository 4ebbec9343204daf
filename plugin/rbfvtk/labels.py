"""How messages name an option in ParaView: by the label of its control."""

import re
from collections.abc import Callable
from typing import Any

from rbfcore.frontend import Ints, Vocabulary

from .readers.options import columns_text, frame_range_text
from .settings import defaults_of, property_name

# rbfcore's keywords whose property has another name. An algorithm's KEYWORDS come first.
PROPERTIES = {
    "bases": "BasisCount",
    "diameter": "BinDiameter",
    "false_zeros": "DropFalseZeros",
    "flags": "UseFlags",
    "frames": "FrameArray",
    "max_condition": "ConditionLimit",
    "noise": "VelocityNoise",
    "order": "HighestMoment",
    "overlap": "PatchOverlap",
    "patches": "PatchCounts",
    "phase": "PhaseArray",
    "positive": "PositiveStress",
    "radius": "BasisRadius",
    "reject": "RejectOutliers",
    "scalars": "ScalarArrays",
    "weights": "WeightArray",
    "workers": "NumberOfThreads",
}
WITHOUT_CONTROL = {
    "centers": "grid nodes",
    "groups": "track ids",
    "paths": "the list of files",
    "points": "the positions",
    "unbiased": "the correction for the fitted mean",
    "values": "the velocity",
    "velocity": "the velocity",
}
# From the library's value to the property's.
SPELLINGS: dict[str, Callable[[Any], str]] = {
    "columns": columns_text,
    "frame_range": frame_range_text,
    "method": lambda name: name.title().replace("Binned-", "Binned "),
}


def label_of(name: str) -> str:
    return re.sub(r"(?<=.)(?=[A-Z])", " ", name)


class Labels(Vocabulary):
    """Takes rbfcore's keywords, and the fields of the algorithm's settings."""

    def __init__(self, algorithm: Any) -> None:
        self._properties = PROPERTIES | algorithm.KEYWORDS
        self._defaults = defaults_of(algorithm)
        self.unit: str | None = None  # of the cloud's lengths, once that is read
        self.rows: Ints | None = None  # the input's row of each sample, if some were left out

    def length_unit(self) -> str | None:
        return self.unit

    def row(self, index: int) -> str:
        return super().row(index if self.rows is None else int(self.rows[index]))

    def option(self, keyword: str) -> str:
        return WITHOUT_CONTROL.get(keyword) or self.name(self._property(keyword))

    def setting(self, keyword: str, value: object) -> str:
        if keyword in WITHOUT_CONTROL:
            return self.option(keyword)
        name = self._property(keyword)
        if value is None:
            value = self._defaults.get(name, "")
        elif keyword in SPELLINGS:
            value = SPELLINGS[keyword](value)
        return self.entry(name, value)

    def name(self, name: str) -> str:
        """Of a property."""
        return label_of(name)

    def entry(self, name: str, value: object) -> str:
        """A property with a value that it takes."""
        label = label_of(name)
        if isinstance(value, bool):
            return f"{label} {'ticked' if value else 'unticked'}"
        if isinstance(value, str):
            return f'{label} "{value}"' if value else f"an empty {label}"
        return f"{label} {value}"

    def _property(self, keyword: str) -> str:
        return self._properties.get(keyword) or property_name(keyword)
