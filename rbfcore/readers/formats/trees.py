"""Finds the tables among nested groups of arrays. A group is a dict, and None is unreadable."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import names, parts
from ..options import Options
from ..table import Remarks, Table
from . import matlab_programs
from .hdf5_values import text
from .named_arrays import fields, has_positions, lies, matrix_table, table_of

Arrays = dict[str, Any]


def tables_of(format: str, tree: Arrays, options: Options) -> list[Table]:
    matlab_programs.refuse_pivlab_session(tree)
    known = matlab_programs.known_matrix(tree, options)
    tables = [known] if known else _tables(format, tree, options)
    # A variable of text may state the units, as PIVlab's does.
    texts = {name: text(a) for name, a in tree.items() if isinstance(a, np.ndarray)}
    for table in tables:
        table.comments += [f"{name}: {words}" for name, words in texts.items() if words]
    return tables


def _tables(format: str, tree: Arrays, options: Options) -> list[Table]:
    groups = dict(_groups(tree, "", options))
    found = {path: arrays for path, arrays in groups.items() if _placed(fields(arrays), options)}
    if len(found) < 2 and not any(_placed(_plain(arrays), options) for arrays in found.values()):
        # Matrices, or one table whose columns may lie in several groups and go by their full names.
        return _matrices(format, groups, options) or [table_of(format, _flat(tree), options)]
    # A group that is named like the tables but lacks positions is a lost frame, and must fail.
    kinds = set(map(parts.pattern, found))
    found = {k: arrays for k, arrays in groups.items() if arrays and parts.pattern(k) in kinds}
    beside = []
    if "" in found and _complete(found[""], options):  # what lies in groups is then an accessory
        beside, found = [path for path in found if path], {"": found[""]}
    tables = []
    rest = [_join(path, name) for path in groups if path not in found for name in groups[path]]
    notes = parts.not_read(rest)
    for path, arrays in found.items():
        tables.append(table := table_of(format, arrays, options))
        table.part = path or "/"
        table.remarks.notes += notes
        table.remarks.warnings += parts.warn_not_read(beside)
    return tables


def _join(path: str, name: str) -> str:
    return f"{path}/{name}".strip("/")


def _plain(arrays: Arrays) -> Arrays:
    """Those that are not record arrays."""
    return {name: a for name, a in arrays.items() if a is None or not a.dtype.names}


def _groups(tree: Arrays, path: str, options: Options) -> Iterator[tuple[str, Arrays]]:
    """Each group's own arrays. Tables that share a group are parted."""
    arrays = {name: a for name, a in tree.items() if not isinstance(a, dict)}
    inner = {name: a for name, a in tree.items() if isinstance(a, dict)}
    plain = _plain(arrays)
    records = [k for k in arrays if k not in plain and _placed(fields({k: arrays[k]}), options)]
    if len(records) + _placed(plain, options) > 1:
        yield from ((_join(path, name), {"": arrays.pop(name)}) for name in records)
    numbered: dict[str, Arrays] = defaultdict(dict)
    for name, array in arrays.items():
        number, column = parts.unnumbered(name)
        numbered[number][column] = array
    whole = {number for number in numbered if number and _complete(numbered[number], options)}
    are_cells = has_positions([name[:-3] for name in arrays if name.endswith("{1}")])
    if len(whole) > 1 or are_cells:
        # An incomplete one among them is a lost frame, and must not slip away.
        whole |= {n for n in numbered if n and _placed(numbered[n], options)}
        yield from (
            (_join(path, number), numbered[number]) for number in numbered if number in whole
        )
        arrays = {k: a for k, a in arrays.items() if parts.unnumbered(k)[0] not in whole}
    yield path, arrays
    for name, group in inner.items():
        yield from _groups(group, _join(path, name.rstrip("/")), options)


def _placed(arrays: Arrays, options: Options) -> bool:
    if isinstance(x := options.roles.get("x"), str):
        return bool(names.keys([x, x.rpartition(":")[0] or x]) & names.keys(arrays))
    return has_positions(arrays)


def _complete(arrays: Arrays, options: Options) -> bool:
    """Are there positions, and velocities or tracks?"""
    arrays = matlab_programs.with_pivlab_velocity(arrays, options)
    vectors = [k for k, a in arrays.items() if np.ndim(a) >= 2 and {2, 3} & set(a.shape)]
    labels = [*arrays, *(f"{name}:{axis}" for name in vectors for axis in range(2))]
    keys = names.keys(labels)
    keys |= {r for r, c in options.roles.items() if isinstance(c, str) and names.keys([c]) <= keys}
    moving = any(keys.issuperset(family[:2]) for family in names.VELOCITIES)
    tracked = keys & {"track_id"}.union(*names.SCALARS["track_id"])
    return names.has_positions(keys) and bool(moving or tracked)


def _flat(tree: Arrays) -> Arrays:
    arrays = {name: a for name, a in tree.items() if not isinstance(a, dict)}
    for name, group in tree.items():
        if isinstance(group, dict):
            joint = "" if name.endswith("/") else "."
            arrays |= {f"{name}{joint}{key}": a for key, a in _flat(group).items()}
    return arrays


def _matrices(format: str, groups: dict[str, Arrays], options: Options) -> list[Table]:
    """The largest series of matrices that are named alike, if the columns are to be found there."""
    arrays = {_join(path, name): a for path in groups for name, a in groups[path].items()}
    given = [column for column in options.roles.values() if column is not None]
    if any(isinstance(c, str) for c in given) or _placed(fields(arrays), options):
        return []
    numeric = {k: a for k, a in arrays.items() if a is not None and a.dtype.kind in "fiu"}
    families = [
        family
        for family in parts.families(numeric)
        if len(family) > 1 and any(numeric[name].ndim == 2 for name in family)
    ]
    family = max(families, key=lambda found: sum(numeric[k].size for k in found), default=[])
    filled = {name: np.atleast_2d(numeric[name]) for name in family if numeric[name].size}
    if not filled or any(matrix.ndim > 2 for matrix in filled.values()):
        return []
    heights, widths = ({matrix.shape[axis] for matrix in filled.values()} for axis in range(2))
    if len(heights) == 1 and (len(widths) > 1 or lies((*heights, *widths), options)):
        filled, widths = {name: matrix.T for name, matrix in filled.items()}, heights
    least = max([len(options.header or ()), *(int(index) + 1 for index in given)])
    if len(widths) > 1 or min(widths) < least:
        return []
    # As one matrix, since a few rows do not show whether a column is an id.
    whole = matrix_table(format, np.concatenate(list(filled.values())), options)
    members = set(family)
    left = parts.warn_not_read([name for name in arrays if name not in members])
    tables, start = [], 0
    for name in family:
        end = start + len(filled.get(name, ()))
        columns = [None if column is None else column[start:end] for column in whole.columns]
        remarks = Remarks(warnings=whole.remarks.warnings + left)
        tables.append(Table(format, list(whole.names), columns, part=name, remarks=remarks))
        start = end
    return tables
