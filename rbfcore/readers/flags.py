"""The rows that a flag column, or a placeholder for the velocity, marks as invalid."""

import re
from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Bools, Floats
from ..wording import option
from . import names, roles
from .options import Options
from .table import FEW_ROWS, Table

Sense = Callable[[Floats], Bools]  # from a column to its valid rows
MOST_VALUES = 8  # a column with more distinct values is hardly a flag
_NINES = (999, 9999, 99999, 999999)
_HUGE = 1e9  # TSI writes 9.99e9 for a missing velocity, and others 1e30
_VALID_MEANING = re.compile(r"(valid|good|ok)(data|vector|value)?|(other|second)peak")


def one_of(values: list[int]) -> Sense:
    """The sense of a flag that has these valid values."""
    return lambda column: np.isin(column, values)


# By the column's key, in every format.
SENSES: dict[str, Sense] = {
    **dict.fromkeys(("valid", "isvalid", "validflag", "vtkvalidpointmask", "chc"), lambda c: c > 0),
    **dict.fromkeys(
        ("flags", "mask", "masked", "status", "invalid", "isinvalid", "outlier", "isnan", "isnan?"),
        one_of([0]),
    ),
    # PIVlab: 1 and 3 are the first and second peak. 0 is masked, and 2 rejected and filled in.
    **dict.fromkeys(
        ("vectortype", "typevector", "typevectororiginal", "typevectorfilt", "typevectorfiltered"),
        one_of([1, 3]),
    ),
    # PIVview's bits: active (1), perhaps also filtered (16) or from another peak (64).
    "pivflags": one_of([1, 17, 65, 81]),
}


def invalid_rows(
    table: Table,
    labels: list[str],
    chosen: dict[str, int],
    velocity: list[Floats],
    rows: int,
    options: Options,
) -> dict[str, Bools]:
    """The invalid rows by reason. `velocity` holds the file's own components, if it has any."""
    found = {}
    for index, (label, column) in enumerate(zip(labels, table.columns, strict=True)):
        reason = f"marked invalid in column {label!r}"
        if index == chosen.get("flag"):
            if column is None or len(column) != rows:
                raise InputError(
                    f"The flag {label!r} is not one number for each sample: correct "
                    f"{option('columns')}."
                )
            found[reason] = ~np.isin(column, options.valid_values)
        elif options.flags and index not in chosen.values() and column is not None:
            sense = _sense_in_legend(label, table.comments) or SENSES.get(names.parse(label).key)
            if sense and len(column) == rows > 0:
                invalid = ~sense(column)
                if _is_credible(label, column, invalid, velocity, options, table.remarks.warnings):
                    found[reason] = invalid
    if velocity and (placeholders := _placeholders(velocity)).any():
        found["a placeholder, such as -9999 or 9.99e9, for its velocity"] = placeholders
    return found


def are_all_equal(velocity: Floats) -> bool:
    """Whether the finite rows of an (n, d) array are all the same."""
    finite = velocity[np.isfinite(velocity).all(axis=1)]
    return bool(np.all(finite == finite[:1]))


def _placeholders(velocity: list[Floats]) -> Bools:
    """The rows in which u and v are the same huge number, or the same run of nines."""
    found = velocity[0] == velocity[1]
    sizes = np.abs(velocity[0][found])
    found[found] = np.isfinite(sizes) & ((sizes >= _HUGE) | np.isin(sizes, _NINES))
    return found


def _sense_in_legend(label: str, comments: list[str]) -> Sense | None:
    """Finds the valid values in a comment such as "flag: 0=Disabled, 2=Outlier, 3=ValidData"."""
    for line in comments:
        legend = re.finditer(r"(-?\d+)\s*[=:]\s*([A-Za-z][A-Za-z_ ]*)", line)
        valid = [entry for entry in legend if _VALID_MEANING.fullmatch(names.key_of(entry[2]))]
        before = re.findall(r"\w+", line[: valid[0].start()]) if valid else []
        if names.parse(label).key in names.keys(before):
            return one_of([int(entry[1]) for entry in valid])
    return None


def _is_credible(
    label: str,
    column: Floats,
    invalid: Bools,
    velocity: list[Floats],
    options: Options,
    warnings: list[str],
) -> bool:
    """Whether a column that is named like a flag behaves like one. Warns where it is in doubt."""
    if doubt := _doubt(label, column, invalid, velocity):
        warnings.append(
            f"Column {label!r} was not used as a flag: give its valid values in "
            f"{option('columns')}. It may mark nothing, as {doubt}."
        )
        return False
    if not invalid.any():
        return True
    marks_junk = leaves_junk = False
    if velocity:
        vectors = np.column_stack(velocity)
        marks_junk, leaves_junk = are_all_equal(vectors[invalid]), are_all_equal(vectors[~invalid])
    if 2 * invalid.sum() > len(invalid):
        said = f"Column {label!r} marks most rows invalid:"
    elif leaves_junk and not marks_junk:
        said = f"Column {label!r} leaves only equal velocities:"
    else:
        return True
    values = np.unique(column[invalid & np.isfinite(column)])
    if marks_junk or not 0 < len(values) <= MOST_VALUES:
        warnings.append(f"{said} check that enough samples are left.")
    else:
        warnings.append(
            f"{said} check that it does not mean the opposite. If it does, give "
            f"{roles.flag_setting(label, values, options)}."
        )
    return True


def _doubt(label: str, column: Floats, invalid: Bools, velocity: list[Floats]) -> str:
    """Why a column that is named like a flag may be none, or one of the other sense."""
    if np.isnan(column).all():
        return "it is empty"
    # Some programs store the signal-to-noise ratio of a valid vector as its CHC.
    if names.parse(label).key != "chc" and np.mean(column[np.isfinite(column)] % 1 > 0) > FEW_ROWS:
        return "it holds fractions"
    if velocity and invalid.any() and not invalid.all():
        blank = np.all([(part == 0) | np.isnan(part) for part in velocity], axis=0)
        if blank[~invalid].all() and not blank[invalid].all():
            return "only the rows that it marks as invalid have a velocity"
    return ""
