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
from .multilevel.layer import noise_type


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
    level: float = 0.0  # is added to the values

    @property
    def components(self) -> int:
        return len(self.units)

    @property
    def parts(self) -> tuple["Solution", ...]:
        """As a `Formula` has them."""
        return (self,)

    def values(self, local: Floats, order: int, exact: bool) -> Floats:
        """(expansion, c, n) at places (d, n): in the user's units, along the local axes."""
        result = evaluate(self.fit.layers, local, value_columns(self.components), order, exact)
        result *= self.units[:, None]
        if self.level:
            result[0] += self.level
        return make_positive(result, len(local)) if self.positive else result

    def noise(self, local: Floats, order: int, exact: bool) -> Floats:
        """(expansion, folds, c, n): likewise, what each fold adds in its replicate."""
        result = evaluate(self.fit.layers, local, noise_columns(self.components), order, exact)
        result *= np.tile(self.fit.error_factor * self.units, FOLDS)[:, None]
        return result.reshape(len(result), FOLDS, self.components, -1)

    def standard_error(self, local: Floats) -> Floats:
        """(c, n), in the user's units."""
        return self.fitted_error(local) * self.units[:, None]

    def fitted_error(self, local: Floats) -> Floats:
        """(c, n): the standard error in the fit's units."""
        fit, columns = self.fit, noise_columns(self.components)
        noise = evaluate(fit.layers, local, columns, dtype=noise_type(fit.layers))[0].T
        squares = np.square(noise, out=noise).reshape(-1, FOLDS * self.components)
        totals = squares @ np.tile(np.eye(self.components, dtype=noise.dtype), (FOLDS, 1))
        variances = totals.astype(float) + fit.error_floor**2
        return (np.sqrt(variances) * fit.error_factor).T
