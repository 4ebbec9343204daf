"""The measurement noise that an input states for its velocities."""

import numpy as np

from rbfcore.frontend import Floats, option

from .columns import Arrays

NOISE = "VelocityNoise"


def read_noise(
    arrays: Arrays, velocity: list[str], directions: list[int] | None, warnings: list[str]
) -> Floats | None:
    """The rms of each of the velocity's columns, whose names and axes are given."""
    if NOISE not in arrays.by_name:
        return None
    noise = np.column_stack([arrays.numbers(NOISE)])
    width = 3 if directions else arrays.by_name[velocity[0]].GetNumberOfComponents()
    if noise.shape[1] != width:
        warnings.append(
            f"{NOISE} is not used: give {option('noise')} by hand. The array has "
            f"{noise.shape[1]} components, not {width}."
        )
        return None
    if "Velocity" in arrays.by_name and velocity != ["Velocity"]:
        warnings.append(
            f"{NOISE} describes 'Velocity': give {option('noise')} if it differs for "
            f"{', '.join(map(repr, velocity))}, for which it is taken."
        )
    if (noise < 0).any():  # ParaView's Transform turns it like a vector
        warnings.append(
            f"{NOISE} has been flipped or rotated: give {option('noise')}, unless the axes were "
            "only flipped or exchanged."
        )
    return np.abs(noise[:, directions] if directions else noise)
