"""Many files' samples as one set of arrays."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Bools, Floats
from .piece import NOT_FINITE, Facts, Piece
from .table import Remarks


@dataclass
class Pool:
    """This rank's rows."""

    arrays: dict[str, Floats]
    columns: dict[str, Floats]
    dropped: Counter[str] = field(default_factory=Counter)

    def drop(self, false_rows: dict[str, Bools]) -> None:
        """A row counts under the first reason that applies to it."""
        keep = np.ones(len(self.arrays["points"]), dtype=bool)
        for reason, rows in false_rows.items():
            self.dropped[reason] += int(np.count_nonzero(rows & keep))
            keep &= ~rows
        if not keep.all():
            for group in (self.arrays, self.columns):
                for name in group:  # one at a time, to hold only one array twice
                    group[name] = group[name].compress(keep, axis=0)


def check_alike(facts: list[Facts]) -> None:
    def kind(fact: Facts) -> str:
        velocities = f"velocities in {fact.velocity_unit or 'an unknown unit'}"
        return (
            f"{fact.dimension}D positions in {fact.length_unit or 'an unknown unit'} and "
            f"{velocities if 'velocity' in fact.arrays else 'no velocities'}"
        )

    for fact in facts[1:]:
        if kind(fact) != kind(facts[0]):
            raise InputError(
                "The files differ in their units or columns. Read them separately, or state their "
                f"units and columns alike. {facts[0].entry} has {kind(facts[0])}, but {fact.entry} "
                f"has {kind(fact)}."
            )


def pool(pieces: list[Piece], facts: list[Facts], remarks: Remarks) -> Pool:
    """Join what all files have, and drop the false rows. The pieces are emptied."""
    arrays, some_arrays = _shared([fact.arrays for fact in facts])
    columns, some_columns = _shared([fact.columns for fact in facts])
    if partial := some_arrays + some_columns:
        remarks.notes.append(f"Left out, as not every file has them: {', '.join(partial)}.")

    vectors = np.empty((0, facts[0].dimension))
    nothing = {"points": vectors, "velocity": vectors, "time": np.empty(0)}
    integers = np.empty(0, dtype=np.int64)
    result = Pool(
        {k: _joined([p.arrays.pop(k) for p in pieces], nothing.get(k, integers)) for k in arrays},
        {k: _joined([p.columns.pop(k) for p in pieces], np.empty(0)) for k in columns},
    )
    false_rows = {}
    for reason in dict.fromkeys([*(r for fact in facts for r in fact.reasons), NOT_FINITE]):
        masks = [p.false_rows.get(reason, np.zeros(p.facts.rows, dtype=bool)) for p in pieces]
        false_rows[reason] = _joined(masks, np.empty(0, dtype=bool))
    for name in {"points", "velocity"} & result.arrays.keys():
        finite = np.isfinite(result.arrays[name])
        if not finite.all():
            false_rows[NOT_FINITE] |= ~finite.all(axis=1)
    result.drop(false_rows)
    return result


def _shared(names: list[tuple[str, ...]]) -> tuple[list[str], list[str]]:
    """The names that all files have, and those that only some have."""
    counts = Counter(name for group in names for name in group)
    everywhere = [name for name, count in counts.items() if count == len(names)]
    return everywhere, [name for name in counts if name not in everywhere]


def _joined(parts: list[Floats], nothing: Floats) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate([nothing, *parts])
