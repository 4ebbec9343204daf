"""PIVlab's text export."""

import numpy as np

from .. import names
from ..source import Source
from ..table import Table
from . import delimited

_MEASURED = (1, 3)  # from the first or second peak. 0 is masked, 2 rejected and filled in


def recognises(source: Source) -> bool:
    return bool(source.layout and "vectortype" in names.keys(source.layout.names or []))


def load(source: Source) -> Table:
    table = delimited.load(source, "PIVlab")
    label = next(x for x in table.names if names.parse(x).key == "vectortype")
    table.flags[label] = lambda kind: np.isin(kind, _MEASURED)
    return table
