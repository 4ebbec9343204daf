"""4D-PTV's tracks, in HDF5 or MATLAB: `L` holds their lengths, and `frames` their frames."""

from typing import Any

import numpy as np

from ...errors import InputError
from .. import names
from ..integers import whole_numbers
from ..options import Options


def named(arrays: dict[str, Any], options: Options) -> dict[str, Any]:
    """The arrays with a frame and a track id. Those of any other program stay as they are."""
    if options.header or any(arrays.get(name) is None for name in ("L", "frames", "x", "y")):
        return arrays
    keys, count = names.keys(arrays), arrays["x"].size
    if arrays["frames"].size != count:
        return arrays
    if "frame" not in options.roles and not keys & names.SCALARS["frame"][0]:
        arrays = {"frame" if name == "frames" else name: a for name, a in arrays.items()}
    if "track_id" in options.roles or keys & set().union(*names.SCALARS["track_id"]):
        return arrays
    lengths = arrays["L"].ravel()
    if lengths.sum() == count and (lengths >= 0).all():
        ids = np.repeat(np.arange(len(lengths)), whole_numbers(lengths, "L"))
        return arrays | {"track_id": ids}
    if "ntraj" in arrays:  # else L may be any length
        raise InputError(
            "The tracks' lengths do not match the samples: export the file again. Those in 'L' "
            f"add up to {lengths.sum():.15g}, but 'x' has {count} values."
        )
    return arrays
