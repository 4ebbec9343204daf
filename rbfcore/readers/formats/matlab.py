"""MATLAB's .mat up to version 7. Version 7.3 is HDF5."""

from typing import Any

import numpy as np

from ..source import Source
from ..table import Table
from .named_arrays import could_be_particles, opening
from .struct_arrays import of_struct_array, with_cells
from .trees import tables_of


def recognises(source: Source) -> bool:
    if source.start.startswith(b"MATLAB") and source.start[126:128] in (b"IM", b"MI"):
        return True
    return source.path.suffix.lower() == ".mat" and not source.text  # version 4 has no mark


def holds_particles(source: Source) -> bool:
    from scipy.io import whosmat

    with opening("MATLAB"):
        index = whosmat(str(source.path), appendmat=False)
    has_struct = any(kind in ("struct", "cell") for _, _, kind in index)
    return has_struct or could_be_particles({name: shape for name, shape, _ in index})


def load(source: Source) -> list[Table]:
    from scipy.io import loadmat  # slow to import, and needed for this format only

    with opening("MATLAB"):
        variables = loadmat(str(source.path), appendmat=False)
        arrays = _contents({k: v for k, v in variables.items() if not k.startswith("__")})
    return tables_of("MATLAB", arrays, source.options)


def _contents(variables: dict[str, Any]) -> dict[str, Any]:
    cells = {
        name: [_value(name, cell) for cell in value.ravel(order="F")]
        for name, value in variables.items()
        if type(value) is np.ndarray and value.dtype == object and value.size
    }
    return with_cells({k: _value(k, v) for k, v in variables.items() if k not in cells}, cells)


def _value(name: str, value: Any) -> Any:
    if type(value) is not np.ndarray:  # sparse matrices, and objects such as tables
        return None
    if not value.dtype.names:
        return value
    if value.size == 1:
        return _contents({key: value[key].item() for key in value.dtype.names})
    return of_struct_array(name, {k: list(value[k].ravel(order="F")) for k in value.dtype.names})
