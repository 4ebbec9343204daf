"""The layouts that a table without names is taken to have, and advice for all others."""

import numpy as np

from ...numerics.arrays import Floats
from ...wording import option, setting
from ..flags import MOST_VALUES
from ..table import FEW_ROWS, Remarks, Unrecognised, unnamed
from ..text.layout import are_whole

WIDTHS = (4, 5, 6)  # tables of any other width are refused
_USUAL = {4: ["x", "y", "u", "v"], 6: ["x", "y", "z", "u", "v", "w"]}
_ROWS_TO_JUDGE, _MOST_ROWS_TO_JUDGE = 10, 100


def usual_names(rows: Floats, remarks: Remarks) -> list[str]:
    """The names that the columns are taken to have, with a warning that says so."""
    width = rows.shape[1]
    if width in WIDTHS and _is_piv_field(rows):
        return _of_piv_field(rows, remarks)
    if width not in _USUAL:
        raise refusal(rows)
    sample = rows[:: max(1, len(rows) // _MOST_ROWS_TO_JUDGE)]
    if len(sample) >= _ROWS_TO_JUDGE and not are_whole(sample) and (found := _counters(sample)):
        raise refusal(
            rows,
            f"They may not be {' '.join(_USUAL[width])}, as column {found[0]} (from 0) holds whole "
            "numbers, like an id or a frame.",
        )
    remarks.warnings.append(warning(_USUAL[width]))
    return list(_USUAL[width])


def warning(names: list[str]) -> str:
    return (
        f"Unnamed columns were taken as {' '.join(names)}: if wrong, name them with "
        f"{option('columns')}."
    )


def refusal(
    rows: Floats, reason: str = "Only x y u v, x y z u v w and PIV grids can do without."
) -> Unrecognised:
    first = ", ".join(f"{value:g}" for value in rows[:1, :40].ravel())
    return Unrecognised(
        f"The {rows.shape[1]} columns have no names: name each with {option('columns')}. {reason} "
        f"The first row is {first}. If it fits, give {setting('columns', _guess(rows))}."
    )


def _is_piv_field(rows: Floats) -> bool:
    """Whether the rows are x y u v on a grid, and then perhaps a quality and a flag."""
    if len(rows) < _ROWS_TO_JUDGE or np.diff(rows[:_ROWS_TO_JUDGE, :2], axis=0).all():
        return False  # along a row of a grid, one coordinate stays the same
    x, y = (np.unique(column[np.isfinite(column)]) for column in rows.T[:2])
    nodes = len(x) * len(y)  # programs may leave out the invalid ones
    if not nodes / 2 <= len(rows) <= nodes * (1 + FEW_ROWS) or min(len(x), len(y)) < 3:
        return False
    if np.all(rows[:, 2] == rows[0, 2]):
        return False  # the z of a plane
    if any(are_whole(axis) and np.diff(axis).min() == 1 for axis in (x, y)):
        return False  # ids and frames form a grid too
    last = rows[:, -1]
    # A last column with fractions and both signs may be w. A signal-to-noise ratio is positive.
    return rows.shape[1] == 4 or are_whole(last) or (rows.shape[1] == 5 and not np.any(last < 0))


def _of_piv_field(rows: Floats, remarks: Remarks) -> list[str]:
    names, last = [*_USUAL[4], *unnamed(rows.shape[1])[4:]], rows[:, -1]
    # PIVlab's type 0 has no velocity, whereas OpenPIV's mask is 0 for a valid vector.
    is_type = np.isin(last, (0, 1, 2, 3)).all() and not np.nan_to_num(rows[last == 0, 2:4]).any()
    if len(names) == 5 and is_type:
        names[4] = "typevector"
        remarks.warnings.append(warning(names))
    elif len(names) > 4 and are_whole(last) and len(np.unique(last)) <= MOST_VALUES:
        flag = setting("columns", {"flag": f"{len(names) - 1} is 0"})
        remarks.warnings.append(
            f"{warning(_USUAL[4])} If the last is a flag that is 0 for a valid vector, give {flag}."
        )
    else:
        remarks.warnings.append(warning(_USUAL[4]))
    return names


def _counters(rows: Floats) -> list[int]:
    """The columns that look like ids or frames."""
    # A constant is a plane's z or w, unless it leads the row as a frame or an id would.
    return [
        index
        for index, column in enumerate(rows.T)
        if are_whole(column) and (index < 2 or len(np.unique(column[~np.isnan(column)])) > 1)
    ]


def _guess(rows: Floats) -> list[str | None]:
    """A likely name for each column, for the user to check."""
    filled = [i for i, column in enumerate(rows.T) if not np.isnan(column).all()]
    counters = [index for index in _counters(rows) if index in filled]
    measured = [index for index in filled if index not in counters]
    if len(measured) < 2:  # the positions are whole pixels
        counters, measured = [], filled
    roles = {}
    if len(measured) % 2 and len(counters) < 2 and np.all(np.diff(rows[:, measured[0]]) >= 0):
        roles[measured.pop(0)] = "t"
    count = len(measured)
    vectors = "xyzuvw" if count > 5 else "xyz" if count == 3 or roles else "xyuv"
    roles |= dict(zip(measured, vectors, strict=False))

    def step(counter: int) -> float:
        """The usual distance between rows that share a value, which is least for a track's."""
        ordered = rows[np.argsort(rows[:, counter], kind="stable")]
        steps = np.abs(np.diff(ordered[:, measured[:2]], axis=0)).sum(axis=1)
        steps = steps[np.diff(ordered[:, counter]) == 0]
        return float(np.median(steps)) if len(steps) else np.inf

    if len(counters) > 1:
        roles |= dict(zip(sorted(counters[:2], key=step), ("track_id", "frame"), strict=True))
    elif counters and count <= 3:
        roles[counters[0]] = "track_id"
    return [roles.get(index) for index in range(rows.shape[1])]
