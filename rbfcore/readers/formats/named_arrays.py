"""What MATLAB, NumPy and HDF5 files share: from named arrays of any shape to a table."""

import importlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Floats
from .. import names, parts
from ..options import Options
from ..table import Table, Unrecognised, unnamed
from . import four_d_ptv, grids, headerless, matlab_programs

Shapes = Mapping[str, tuple[int, ...]]
_MOST_COLUMNS = 64


@contextmanager
def opening(kind: str) -> Iterator[None]:
    """These formats' libraries raise anything from IndexError to zlib.error on a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"This {kind} file is cut short or damaged: copy or export it again. Reading failed "
            f"({error})."
        ) from error


def library(module: str, kind: str, remedy: str) -> Any:
    """An optional package."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise Unrecognised(
            f"{kind} files need {package}: install it with 'python -m pip install {package}'. This "
            f"Python lacks it. You can also {remedy}."
        ) from None


def could_be_particles(shapes: Shapes) -> bool:
    """Judge by the file's index alone."""
    large = {name: shape for name, shape in shapes.items() if np.prod(shape) > 1}
    kinds = {parts.pattern(name) for name in large}
    are_matrices = len(kinds) == 1 and all(len(shape) == 2 for shape in large.values())
    if are_matrices or "Pts" in large:  # as TracTrac calls its matrix
        return True
    return has_positions({parts.unnumbered(name)[1] for name in shapes} | {*shapes})


def table_of(format: str, arrays: Mapping[str, Any], options: Options) -> Table:
    """None stands for a variable that could not be read as numbers."""
    flat = four_d_ptv.named(matlab_programs.with_pivlab_velocity(fields(arrays), options), options)
    numeric = {name: a for name, a in flat.items() if a is not None and a.dtype.kind in "fiub"}
    other = [name for name in flat if name not in numeric]
    if not numeric:
        raise Unrecognised(
            "The file has no arrays of real numbers: save plain numeric arrays. Text and pickled "
            f"objects are not read. It has: {', '.join(other) or 'nothing'}."
        )
    large = [array for array in numeric.values() if array.size != 1]
    by_name = any(isinstance(column, str) for column in options.roles.values())
    if len(large) == 1 and large[0].ndim == 2 and not by_name:
        table = matrix_table(
            format, large[0].T if lies(large[0].shape, options) else large[0], options
        )
    else:
        table = _vectors(format, grids.flattened(numeric))
    for name in other:
        table.names.append(name)
        table.columns.append(None)
    return table


def has_positions(labels: Collection[str]) -> bool:
    components = (f"{label}:{axis}" for label in labels for axis in range(2))
    return names.has_positions([*labels, *components])


def fields(arrays: Mapping[str, Any]) -> dict[str, Any]:
    """With each field of a record array as an array. A name that is taken gets its record's."""
    records = {name: a for name, a in arrays.items() if a is not None and a.dtype.names}
    taken = set(arrays) - set(records)
    own: dict[str, dict[str, Any]] = {}
    for name in sorted(records, key=lambda name: not has_positions(records[name].dtype.names)):
        record = records[name]
        own[name] = {f"{name}.{k}" if k in taken else k: record[k] for k in record.dtype.names}
        taken.update(own[name])
    return {k: a for name in arrays for k, a in own.get(name, {name: arrays[name]}).items()}


def lies(shape: tuple[int, ...], options: Options) -> bool:
    """Has this matrix a sample in each column?"""
    rows, width = shape
    if options.header is not None:
        return width != len(options.header) == rows
    usual = rows in (4, 6) and width not in (4, 6) and not options.by_position
    return width > rows and (usual or width > _MOST_COLUMNS)


def matrix_table(format: str, matrix: Floats, options: Options) -> Table:
    table = Table(format, unnamed(matrix.shape[1]), list(matrix.T))
    if not options.by_position:
        table.names = headerless.usual_names(matrix, table.remarks)
    return table


def _vectors(format: str, arrays: Mapping[str, Floats]) -> Table:
    table = Table(format, [], [])
    shapes = {names.parse(name).key: array.shape for name, array in arrays.items()}
    # x and y of one shape are coordinates whatever that shape is, as on a grid.
    grid = shapes.get("x") if shapes.get("x") == shapes.get("y") else None
    count = max(
        (max(a.shape, default=1) for n, a in arrays.items() if names.is_known(n)), default=0
    )
    for name, array in arrays.items():
        is_vector = names.is_known(f"{name}:0") and array.shape in ((1, 2), (1, 3)) and count <= 3
        if array.shape == grid or (np.squeeze(array).ndim <= 1 and not is_vector):
            table.add(name, array.reshape(-1))
        elif array.ndim == 2 and min(array.shape) <= _MOST_COLUMNS:
            lying = array.shape[1] > max(3, array.shape[0]) and len(array)
            for axis, column in enumerate(array if lying else array.T):
                table.add(f"{name}:{axis}", column)
        else:
            table.names.append(name)
            table.columns.append(None)
    return table
