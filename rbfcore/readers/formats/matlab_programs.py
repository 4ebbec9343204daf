"""The variables that PIVlab, TracTrac and Part2Track save in MATLAB files."""

from typing import Any

import numpy as np

from .. import parts
from ..options import Options
from ..table import Table, Unrecognised
from ..text.layout import are_whole
from . import headerless

_VERSIONS = ("_filtered", "_filt", "_original")  # of PIVlab's velocities, the validated first
_TRACTRAC = "Frame ID x y Vx Vy Ax Ay Vx(motion) Vy(motion) Error(motion)"
_PART2TRACK = {"results": ("mm", "m/s"), "results_px": ("px", "px/frame")}


def with_pivlab_velocity(arrays: dict[str, Any], options: Options) -> dict[str, Any]:
    """PIVlab saves several versions of the velocity. The validated one becomes u, v and w."""
    if "u" in options.roles or options.header:
        return arrays
    if "u" in arrays and not any(name.startswith("typevector") for name in arrays):
        return arrays
    saved = [end for end in _VERSIONS if {f"u{end}", f"v{end}"} <= arrays.keys()]
    filled = [end for end in saved if np.size(arrays[f"u{end}"])]
    if not saved or ("u" in arrays and not filled):
        return arrays
    end = (filled or saved)[0]
    components = [c for c in "uvw" if f"{c}{end}" in arrays]
    renamed = {f"{c}{end}": c for c in components} | {c: f"{c}_original" for c in components}
    return {renamed.get(name, name): array for name, array in arrays.items()}


def refuse_pivlab_session(variables: dict[str, Any]) -> None:
    found = {parts.unnumbered(name)[1] for name in variables}
    if "resultslist" in found and "x" not in found:
        raise Unrecognised(
            "This file is a PIVlab session: load it in PIVlab, and export a MAT or text file. The "
            "export holds the calibrated vectors of all frames."
        )


def known_matrix(variables: dict[str, Any], options: Options) -> Table | None:
    """The table of a matrix whose name and shape tell which program saved it."""
    if options.header or "x" in options.roles or "x" in variables:
        return None
    for name, matrix in variables.items():
        if np.ndim(matrix) != 2 or matrix.dtype.kind != "f":
            continue
        if name == "Pts" and matrix.shape[1] == 11 and are_whole(matrix[:, :2]):
            table = Table("TracTrac", _TRACTRAC.split(), list(matrix.T), "px", "px/frame")
            table.own_ids = True
        elif name in _PART2TRACK and matrix.shape[1] == 5 and np.isin(matrix[:, 4], (0, 1)).all():
            table = Table("Part2Track", ["x", "y", "u", "v", "valid"], list(matrix.T))
            table.length_unit, table.velocity_unit = _PART2TRACK[name]
            table.remarks.warnings.append(headerless.warning(table.names))
            if name == "results_px":
                table.set_aside = "the same particles again, in pixels"
        else:
            continue
        table.remarks.notes += parts.not_read([other for other in variables if other != name])
        return table
    return None
