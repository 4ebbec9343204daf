"""All that a fitted field consists of."""

from dataclasses import dataclass

from ..cloud.frame import Frame
from ..cloud.mask.support import Support
from ..numerics.arrays import Floats
from ..summary import Summary
from .layers import Fit


@dataclass(frozen=True, eq=False)
class Solution:
    bounds: Floats  # (2, d): the box of the samples that were not strays
    summary: Summary
    frame: Frame
    support: Support
    fit: Fit
    units: Floats  # (c,): the user's values over the fit's
    rank: int  # 0 for a scalar, 1 for a vector, 2 for a packed symmetric tensor
    positive: bool = False  # whether a tensor's negative eigenvalues are set to zero
