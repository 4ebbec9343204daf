"""MATLAB's .mat up to version 7. Version 7.3 is HDF5."""

from typing import Any

import numpy as np

from ..source import Source
from ..table import Table
from .named_arrays import could_be_particles, merged, opening, table_of
from .struct_arrays import joined_tracks


def recognises(source: Source) -> bool:
    if source.start.startswith(b"MATLAB") and source.start[126:128] in (b"IM", b"MI"):
        return True
    return source.path.suffix.lower() == ".mat" and not source.text  # version 4 has no mark


def holds_particles(source: Source) -> bool:
    from scipy.io import whosmat

    with opening("MATLAB"):
        index = whosmat(str(source.path), appendmat=False)
    has_struct = any(kind == "struct" for _, _, kind in index)
    return has_struct or could_be_particles({name: shape for name, shape, _ in index})


def load(source: Source) -> Table:
    from scipy.io import loadmat  # slow to import, and needed for this format only

    with opening("MATLAB"):
        variables = loadmat(str(source.path), appendmat=False)
        arrays = _contents({k: v for k, v in variables.items() if not k.startswith("__")})
    return table_of("MATLAB", arrays, source.options)


def _contents(variables: dict[str, Any]) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    structs = {}
    for name, value in variables.items():
        if type(value) is not np.ndarray:  # sparse matrices, and objects such as tables
            arrays[name] = None
        elif not value.dtype.names:
            arrays[name] = value
        elif value.size == 1:
            structs[name] = _contents({key: value[key].item() for key in value.dtype.names})
        else:
            fields = {key: list(value[key].ravel(order="F")) for key in value.dtype.names}
            structs[name] = joined_tracks(fields)
    return merged(arrays, structs)
