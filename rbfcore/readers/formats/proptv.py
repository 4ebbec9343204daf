"""proPTV's HDF5: a matrix for each track, with frame, position, velocity, acceleration, pixels."""

import re
from pathlib import Path

import numpy as np

from .. import parts, tracks
from ..paths import natural_key
from ..source import Source
from ..table import Table
from . import hdf5
from .hdf5_values import values

_TRACK = re.compile(r"track_\d+_\d+")
_NAMES = ["frame", "x", "y", "z", "u", "v", "w", "ax", "ay", "az"]


def recognises(source: Source) -> bool:
    if not hdf5.recognises(source) or not hdf5.installed() or source.options.by_position:
        return False
    with hdf5.opened(source) as file:
        first = next(filter(_TRACK.fullmatch, file), None)
        shape = getattr(file.get(first), "shape", None) if first else None
    return shape is not None and len(shape) == 2 and shape[1] >= len(_NAMES) and shape[1] % 2 == 0


def load(source: Source) -> Table:
    with hdf5.opened(source) as file:
        found = sorted(filter(_TRACK.fullmatch, file), key=lambda name: natural_key(Path(name)))
        others = [name for name in file if not _TRACK.fullmatch(name)]
        matrices = [values(file[name]) for name in found]
        columns = list(np.concatenate(matrices).T)
    pixels = [f"camera{i // 2}_{'xy'[i % 2]}" for i in range(len(columns) - len(_NAMES))]
    table = Table("proPTV", _NAMES + pixels, list(columns), own_ids=True)
    table.add("track_id", np.repeat(np.arange(len(found)), [len(matrix) for matrix in matrices]))
    table.remarks.notes += parts.not_read(others)
    if source.path.stem in ("tracks_initial", "tracks_smoothed", "tracks_backtracking"):
        table.set_aside = "another version of the tracks in proPTV's tracks.hdf5"
    # The tracker's velocities are per frame, but its post-processing can rescale them.
    ratio = tracks.speed_ratio(columns[1:4], columns[4:7], table["track_id"], columns[0])
    table.velocity_unit = "unit/frame" if ratio is not None and 0.8 < ratio < 1.25 else None
    return table
