"""What OpenPTV's per-frame formats share: two columns that point into the neighbouring frames."""

import numpy as np

from ..integers import whole_numbers
from ..table import Table


def take_links(table: Table, first_row: int) -> Table:
    """Turn the leading columns prev and next into the table's links."""
    before, after = (whole_numbers(table[name], name) - first_row for name in ("prev", "next"))
    del table.names[:2], table.columns[:2]
    table.links, table.one_frame = (before, after), True
    table.add("track_id", np.zeros(len(before)))  # known only once the frames are joined
    return table
