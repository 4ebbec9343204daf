"""How much of the measured stress is measurement noise."""

import numpy as np

from ..numerics.arrays import Floats
from ..parallel.team import Team
from ..wording import setting
from .data import Data

NOTABLE = 0.1  # of a normal stress
IMPOSSIBLE = 1.1  # the noise cannot exceed all that was measured; this leaves room for its estimate


def noise_shares(
    noise: Floats, fluctuations: Data, is_subtracted: bool, team: Team
) -> tuple[tuple[float, ...], list[str]]:
    """Over the whole cloud, with warnings. In its quiet parts, the share is larger."""
    noisy, measured = team.sum([np.einsum("cn,cn->c", a, a) for a in (noise, fluctuations.values)])
    shares = noisy / np.maximum(measured * fluctuations.unit**2, 1e-300)
    listed = ", ".join(
        f"{s:.0%} of {c}{c}" for c, s in zip("uvw", shares, strict=False) if s > NOTABLE
    )
    said = []
    if shares.max() > IMPOSSIBLE:
        said = [f"The noise exceeds the measured stress: check its value and unit. It is {listed}."]
    elif listed and is_subtracted:
        said = [
            f"Much noise was subtracted: check its estimate. It was {listed}, and those stresses "
            "rest on that estimate."
        ]
    elif listed:
        said = [
            f"Noise inflates the stress: take it out with {setting('subtract_noise', True)}. It is "
            f"{listed}."
        ]
    return tuple(shares.tolist()), said
