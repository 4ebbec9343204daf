"""The result of reading."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from types import MappingProxyType
from typing import Any

from ..numerics.arrays import Floats, Ints
from .groups import track_groups


@dataclass(frozen=True, eq=False, repr=False)
class Cloud:
    """Particle samples, and the record of how they were read. ``str(cloud)`` is a summary.

    Under MPI the arrays hold this rank's rows, and the record covers all ranks.

    Attributes
    ----------
    points, velocity : (n, d) float64
        Finite, with d = 2 or 3, in the order of the files and their rows.
    track_id : (n,) int64 or None
        Unique across files. -1 marks a sample that its file puts in no track.
    frame : (n,) int64 or None
    time : (n,) float64 or None
        In seconds where the files state its unit. A fit takes it, or `frame`, as `frames`.
    columns : name -> (n,) float64
        The files' other columns, under their own names and in their own units.
    length_unit : "m", "px" or None
        None where it is not known.
    velocity_unit : str or None
        "m", "px" or "unit" (that of the points), then "/s" or "/frame". None where not known.
    noise : (n, d) float64 or None
        The rms noise in each velocity, from that of the positions. None where it cannot be told.
    rows : the number in the files: the samples of all ranks, and those dropped.
    dropped : reason -> number of rows
    notes : what was done to the data.
    warnings : what was assumed, and should be checked before publishing.
    format : the name of the files' format.
    files : the files that were read, in order.
    """

    points: Floats
    velocity: Floats
    track_id: Ints | None
    frame: Ints | None
    columns: Mapping[str, Floats]
    length_unit: str | None
    velocity_unit: str | None
    dropped: Mapping[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    format: str
    files: tuple[str, ...]
    time: Floats | None = None
    noise: Floats | None = None
    rows: int = 0

    def __post_init__(self) -> None:
        for name in ("columns", "dropped"):
            object.__setattr__(self, name, MappingProxyType(dict(getattr(self, name))))
        arrays = (self.points, self.velocity, self.track_id, self.frame, self.time, self.noise)
        for array in (*arrays, *self.columns.values()):
            if array is not None:
                array.setflags(write=False)

    @property
    def groups(self) -> Ints | None:
        """For a fit: `track_id`, with a label of its own for each sample that is in no track."""
        return None if self.track_id is None else track_groups(self.track_id, self.points)

    def __reduce__(self) -> tuple[Any, ...]:
        # Mapping proxies cannot be copied or sent to another process.
        values = (getattr(self, field.name) for field in fields(self))
        return Cloud, tuple(dict(v) if isinstance(v, Mapping) else v for v in values)

    def __repr__(self) -> str:
        count, dimension = self.points.shape
        return f"<Cloud of {count:,} samples in {dimension}D>"

    def __str__(self) -> str:
        count, dimension = self.points.shape
        files = "1 file" if len(self.files) == 1 else f"{len(self.files):,} files"
        return "\n".join(
            [
                f"{count:,} samples in {dimension}D from {files} ({self.format})",
                f"Units: positions {self.length_unit or 'unknown'}, "
                f"velocities {self.velocity_unit or 'unknown'}",
                *(f"Dropped {count:,}: {reason}" for reason, count in self.dropped.items()),
                *self.notes,
                *(f"Warning: {warning}" for warning in self.warnings),
            ]
        )
