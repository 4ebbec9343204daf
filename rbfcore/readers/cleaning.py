"""Leaves out what the user does not want, and what is there twice."""

from collections import defaultdict

import numpy as np

from ..errors import InputError
from ..parallel.team import Team
from ..wording import option
from . import parts
from .options import Options
from .paths import Entry, pattern_of
from .piece import Facts, Piece
from .pooling import Pool
from .table import Remarks


def set_aside(
    pieces: list[Piece], facts: list[Facts], remarks: Remarks
) -> tuple[list[Piece], list[Facts], dict[str, int]]:
    """The tables to pool, and the rows of the others by reason."""
    reasons = _in_other_units(facts)
    if not all(fact.set_aside for fact in facts):
        reasons |= {fact.entry: fact.set_aside for fact in facts if fact.set_aside}
    dropped: dict[str, int] = defaultdict(int)
    kinds = defaultdict(list)
    for fact in facts:
        if reason := reasons.get(fact.entry):
            dropped[reason] += fact.rows
            kinds[reason].append(_kind(fact))
    for reason, found in kinds.items():
        listed = ", ".join(dict.fromkeys(found))
        remarks.notes.append(f"Left out {listed}: {reason}. To use those, read them alone.")
    kept = [piece for piece in pieces if piece.facts.entry not in reasons]
    return kept, [fact for fact in facts if fact.entry not in reasons], dropped


def choose_frames(pool: Pool, options: Options, team: Team) -> None:
    if options.frame_range == (None, None) and options.frame_step == 1:
        return
    low, high = options.frame_range
    frames = pool.arrays["frame"]
    wanted = frames >= (-np.inf if low is None else low)
    start = min(team.gather(frames.min(initial=2**62, where=wanted)))
    outside = ~wanted | (frames > (np.inf if high is None else high))
    skipped = (frames - start) % options.frame_step != 0
    pool.drop({"outside the range of frames": outside, "in a frame that the step skips": skipped})


def require_what_is_cleaned(pool: Pool, options: Options) -> None:
    wishes = {
        "frame_range": ("frame", options.frame_range != (None, None)),
        "frame_step": ("frame", options.frame_step > 1),
        "min_track_length": ("track_id", options.min_track_length > 1),
    }
    for keyword, (role, is_asked) in wishes.items():
        if is_asked and role not in pool.arrays:
            raise InputError(
                f"{option(keyword)} is given, but the files have no {role}. "
                f"Leave it out, or name that column with {option('columns')}."
            )


def rescale(pool: Pool, options: Options, remarks: Remarks) -> None:
    dimension = pool.arrays["points"].shape[1]
    if options.scale is None:
        return
    if len(options.scale) < dimension:
        raise InputError(
            f"{option('scale')} has {len(options.scale)} factors. Give one for each of x, y and z."
        )
    factors = np.array(options.scale[:dimension])
    for name in {"points", "velocity", "noise"} & pool.arrays.keys():
        pool.arrays[name] *= np.abs(factors) if name == "noise" else factors
    listed = ", ".join(f"{factor:g}" for factor in factors)
    remarks.notes.append(f"Positions and velocities were multiplied by {listed}, axis by axis.")


def _in_other_units(facts: list[Facts]) -> dict[Entry, str]:
    """Some trackers save each frame twice, as in mm and in pixels. The first in order is kept."""
    alike, found = defaultdict(list), dict[Entry, str]()
    for fact in facts:
        alike[fact.rows, fact.dimension].append(fact)
    for group in alike.values():
        kinds = defaultdict(list)
        for fact in group:
            kinds[_kind(fact)].append(fact)
        first, *others = kinds.values()
        for other in others:
            pairs = zip(first, other, strict=False)
            found |= {
                b.entry: "the same particles again, in other units"
                for a, b in pairs
                if _is_scaled(a, b)
            }
    return found


def _is_scaled(fact: Facts, other: Facts) -> bool:
    """Whether each column of one is a linear function of the other's, and not the same."""
    a, b = (one.first_rows - one.first_rows.mean(axis=0) for one in (fact, other))
    if a.shape != b.shape or len(a) < 5 or not np.isfinite(a + b).all():
        return False
    sizes = np.linalg.norm(a, axis=0) * np.linalg.norm(b, axis=0)
    is_linear = np.abs((a * b).sum(axis=0)) >= (1 - 1e-5) * sizes
    # Two runs on one grid have the same positions, and may have velocities in proportion.
    return bool(is_linear.all()) and not np.allclose(
        np.abs(a[:, :2]), np.abs(b[:, :2]), rtol=0.01, atol=0
    )


def _kind(fact: Facts) -> str:
    return f"{pattern_of(fact.entry.path)} {parts.pattern(fact.entry.part)}".strip()
