"""The two layouts that a table without names is taken to have."""

import numpy as np

from ... import wording
from ...numerics.arrays import Floats
from ..table import Unrecognised
from ..text.layout import are_whole

_USUAL = {4: ["x", "y", "u", "v"], 6: ["x", "y", "z", "u", "v", "w"]}
_ROWS_TO_JUDGE = 10


def usual_names(sample: Floats) -> list[str]:
    width = sample.shape[1]
    if width not in _USUAL:
        first = ", ".join(f"{value:g}" for value in sample[:1, :40].ravel())
        raise Unrecognised(
            f"{_no_names(width)} Only x y u v and x y z u v w can do without. The first row is "
            f"{first}. {_advice()}"
        )
    if len(sample) >= _ROWS_TO_JUDGE and not are_whole(sample):
        for index, column in enumerate(sample.T):
            # A constant is a plane's z or w, unless it leads the row as a frame or an id would.
            if are_whole(column) and (index < 2 or len(np.unique(column[~np.isnan(column)])) > 1):
                raise Unrecognised(
                    f"{_no_names(width)} They may not be {' '.join(_USUAL[width])}, as column "
                    f"{index} (from 0) holds whole numbers, like an id or a frame. {_advice()}"
                )
    return list(_USUAL[width])


def warning(names: list[str]) -> str:
    return (
        f"Unnamed columns were taken as {' '.join(names)}: if wrong, name them with "
        f"{wording.option('columns')}."
    )


def _no_names(width: int) -> str:
    return f"The {width} columns have no names: name each with {wording.option('columns')}."


def _advice() -> str:
    return f"An example is {wording.setting('columns', ['track_id', 'frame', 'x', 'y'])}."
