"""Notices a column that is not known as a flag, but one of whose values marks junk velocities."""

import numpy as np

from ..numerics.arrays import Floats
from ..parallel.team import Team
from . import roles
from .flags import MOST_VALUES, are_all_equal
from .options import Options
from .pooling import Pool

_ROWS_TO_JUDGE = 2000  # of each class on each rank, which is plenty for a median
_FEWEST_ROWS = 3  # fewer velocities may be equal, or close together, by chance
_SMALLEST_SHARE = 0.25  # a smaller class may be narrow by nature, as one slow track is
_FAR_OUT = 6  # times the usual class's median deviation; about 7 sigma for a normal scatter


def warnings(pool: Pool, time: str | None, options: Options, team: Team) -> list[str]:
    """A warning for each such column. `time` is the name of the column that holds the times."""
    found = []
    for label, column in pool.columns.items():
        classes = {} if label == time else _classes(column, pool.arrays["velocity"], team)
        if junk := _junk(classes):
            valid = [value for value in classes if value not in junk]
            reasons = "; ".join(f"{why} where it is {value:.0f}" for value, why in junk.items())
            found.append(
                f"Column {label!r} may mark invalid rows, which were kept: name it as the flag. "
                f"The velocities are {reasons}. To drop those rows, give "
                f"{roles.flag_setting(label, valid, options)}."
            )
    return found


def _classes(column: Floats, velocity: Floats, team: Team) -> dict[float, Floats]:
    """The velocities for each value of a column of a few whole values, the commonest first."""
    values = np.unique(column[:_ROWS_TO_JUDGE])  # this spares most columns a full sort
    if len(values) <= MOST_VALUES:
        values = np.unique(column)
    values = np.unique(np.concatenate(team.gather(values[: MOST_VALUES + 1])))
    finite = values[np.isfinite(values)]
    if len(values) > MOST_VALUES or len(finite) < 2 or np.any(finite % 1):
        return {}
    classes, counts = {}, {}
    for value in finite.tolist():
        rows = np.flatnonzero(column == value)
        some = rows[:: len(rows) // _ROWS_TO_JUDGE + 1]
        classes[value] = np.concatenate(team.gather(velocity[some]))
        counts[value] = sum(team.gather(len(rows)))
    return {value: classes[value] for value in sorted(classes, key=lambda value: -counts[value])}


def _junk(classes: dict[float, Floats]) -> dict[float, str]:
    """What is wrong with each class, judged against the largest whose velocities vary.

    The largest may itself be the junk, so the next is tried too, unless it is much smaller.
    """
    varying = [r for r in classes.values() if len(r) >= _FEWEST_ROWS and not are_all_equal(r)]
    for usual in varying[:2]:
        if len(usual) >= _SMALLEST_SHARE * len(varying[0]) and (found := _unlike(usual, classes)):
            return found
    return {}


def _unlike(usual: Floats, classes: dict[float, Floats]) -> dict[float, str]:
    centre = np.median(usual, axis=0)
    scatter = np.median(np.linalg.norm(usual - centre, axis=1))
    found = {}
    for value, rows in classes.items():
        if not rows.any():
            found[value] = "zero"
        elif len(rows) >= _FEWEST_ROWS and are_all_equal(rows):
            found[value] = "all equal"
        elif np.median(np.linalg.norm(rows - centre, axis=1)) > _FAR_OUT * scatter > 0:
            found[value] = "far from the others"
    return found
