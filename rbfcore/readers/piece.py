"""One file's samples, in their roles and final units."""

from dataclasses import dataclass, field

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from .paths import Entry
from .table import Remarks

NOT_FINITE = "a missing, NaN or infinite value"


@dataclass
class Facts:
    """What all ranks must know of a file to pool it with the others."""

    entry: Entry
    format: str
    remarks: Remarks
    rows: int = 0
    dimension: int = 0  # 0 where not even a header tells
    arrays: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()
    length_unit: str | None = None
    velocity_unit: str | None = None
    time: str | None = None  # the column's name; the array "time" is in seconds if that has a unit
    whole_times: bool = False  # so they may be frames, unless named as times without a frame rate
    id_label: str | None = None  # the column that was taken as the track id for its name
    id_range: tuple[int, int] | None = None
    frame: int | None = None  # of the first row
    snapshot: bool = False  # one instant, with each track at most once
    one_frame: bool = False
    own_ids: bool = False
    linked: bool = False
    set_aside: str | None = None
    first_rows: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # to tell copies by


@dataclass
class Piece:
    facts: Facts
    arrays: dict[str, Floats] = field(default_factory=dict)  # those of a Cloud
    columns: dict[str, Floats] = field(default_factory=dict)
    false_rows: dict[str, Bools] = field(default_factory=dict)
    links: tuple[Ints, Ints] | None = None
