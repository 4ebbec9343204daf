"""How much of the measured stress is measurement noise."""

from dataclasses import replace

import numpy as np

from ..engine.data import Data
from ..field import Summary
from ..team import Team
from ..wording import setting

NOTABLE = 0.1  # of a normal stress
IMPOSSIBLE = 1.1  # the noise cannot exceed all that was measured; this leaves room for its estimate


def with_noise_shares(
    summary: Summary, fluctuations: Data, is_subtracted: bool, team: Team
) -> Summary:
    """Over the whole cloud. In its quiet parts, the share is larger."""
    if fluctuations.noise is None:
        return summary
    arrays = fluctuations.noise, fluctuations.values
    noise, measured = team.sum([np.einsum("cn,cn->c", a, a) for a in arrays])
    shares = noise / np.maximum(measured * fluctuations.unit**2, 1e-300)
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
    return replace(
        summary, noise_shares=tuple(shares.tolist()), warnings=(*summary.warnings, *said)
    )
