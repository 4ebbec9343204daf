"""All that a fitted field consists of."""

from dataclasses import dataclass

import numpy as np

from ..cloud.folds import FOLDS
from ..cloud.frame import Frame
from ..cloud.mask.support import Support
from ..numerics.arrays import Floats
from ..positive import make_positive
from ..summary import Summary
from .layers import Fit, evaluate, noise_columns, value_columns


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

    def values(self, local: Floats, order: int, exact: bool) -> Floats:
        """(expansion, c, n) at places (d, n): in the user's units, along the local axes."""
        result = evaluate(self.fit.layers, local, value_columns(len(self.units)), order, exact)
        result *= self.units[:, None]
        return make_positive(result, len(local)) if self.positive else result

    def noise(self, local: Floats, order: int, exact: bool) -> Floats:
        """(expansion, folds, c, n): likewise, what each fold adds in its replicate."""
        result = evaluate(self.fit.layers, local, noise_columns(len(self.units)), order, exact)
        result *= np.tile(self.fit.error_factor * self.units, FOLDS)[:, None]
        return result.reshape(len(result), FOLDS, len(self.units), -1)

    def with_noise(self, local: Floats, order: int) -> Floats:
        """(expansion, 1 + folds, c, n): both, with exact derivatives."""
        return np.hstack([self.values(local, order, True)[:, None], self.noise(local, order, True)])
