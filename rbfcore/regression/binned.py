"""The paper's two stress estimators that bin the fluctuations about the RBF mean."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import DTypeLike

from .. import tensors
from ..bins.sums import BinModel, bin_sums
from ..bins.tiles import batches
from ..cloud.data import Data
from ..cloud.folds import FOLDS, deviations
from ..cloud.frame import TIE
from ..errors import InputError
from ..numerics.arrays import Floats, Ints
from ..parallel.limits import require_memory
from ..parallel.team import Team
from ..wording import cloud_size, option
from .layers import Blend

BATCH = 8192


@dataclass(frozen=True)
class BinLayer:
    """A `Layer` for Binned Single RBF: the average product in a bin around each place.

    It has to keep the samples. Its derivatives are differences over one radius.
    """

    METHOD: ClassVar[str] = "averages in bins about the fitted mean (Ratz & Mendez)"

    radius: float
    table: Floats  # (d + c + 1, n): coordinates, fluctuations, weights
    folds: Ints

    @staticmethod
    def of(fluctuations: Data, radius: float, team: Team) -> "BinLayer":
        parts = team.gather((_table(fluctuations), fluctuations.folds))
        return BinLayer(
            radius, *(np.concatenate(same, axis=-1) for same in zip(*parts, strict=True))
        )

    def blend(
        self, x: Floats, columns: Ints, order: int, shares: Floats, dtype: DTypeLike
    ) -> list[Blend]:
        parts = [self._differences(x, columns, k) for k in range(order + 1)]
        reached = np.isfinite(parts[0][0, 0])
        return [Blend.of_all(np.nan_to_num(np.concatenate(parts)), reached, shares, len(x))]

    def blend_lengths(self, x: Floats) -> tuple[Floats, Floats]:
        filled = (_sums(self.table, x, self.radius)[0] > 0).astype(float)
        return 2 * self.radius * filled, filled

    def _differences(self, x: Floats, columns: Ints, order: int) -> Floats:
        """(d^order, columns, n), and one-sided where a neighbouring bin is empty."""
        if order == 0:
            return self._averages(x, columns)[None]
        middle, slopes = self._differences(x, columns, order - 1), []
        for step in np.eye(len(x))[:, :, None] * self.radius / 2:
            sides = np.array([self._differences(x + s * step, columns, order - 1) for s in (1, -1)])
            known = np.isfinite(sides)
            ahead, behind = np.where(known, sides, middle)
            slopes.append((ahead - behind) / (np.maximum(known.sum(axis=0), 1) * self.radius / 2))
        return np.concatenate(slopes)

    def _averages(self, x: Floats, columns: Ints) -> Floats:
        weights, sums = _sums(self.table, x, self.radius)
        if columns.max() >= len(sums):
            folds = [_sums(self.table[:, self.folds == k], x, self.radius) for k in range(FOLDS)]
            fold_weights, fold_sums = (np.array(same) for same in zip(*folds, strict=True))
            noise = deviations(fold_sums.transpose(2, 0, 1)[..., None], fold_weights.T)
            # One fold alone says nothing of the scatter: the error is then as large as the value.
            noise[np.count_nonzero(fold_weights, axis=0) == 1, 0, :, 0] = sums.T[
                np.count_nonzero(fold_weights, axis=0) == 1
            ]
            sums = np.vstack([sums, noise.reshape(len(weights), -1).T])
        return sums[columns] / np.where(weights > 0, weights, np.nan)


def binned_products(
    fluctuations: Data, box: Floats, radius: float, scale: float, team: Team
) -> Data:
    """For Binned Double RBF: the average products in a grid of bins, as samples to regress.

    Overlapping bins share their noise. So each bin enters once for each fold, with that fold's
    share of its weight: the fit is the same, and the folds stay independent.
    `scale` is the frame's, for messages to give the cloud's size in the user's units.
    """
    sides, count = box[1] - box[0], team.sum(len(fluctuations))
    spacing = np.clip((FOLDS * sides.prod() / count) ** (1 / len(sides)), radius / 2, radius)
    # A side can be a whole number of spacings, and rounding must not add a row of bins to it.
    shape = np.ceil(sides / spacing * (1 - TIE)) + 1
    size = cloud_size(scale * sides)
    try:
        require_memory(
            1500 * shape.prod(),
            f"A grid of {shape.prod():.3g} bins",
            f"Give a larger {option('bin_diameter')}.",
        )
    except InputError as error:
        raise InputError(f"{error} {size}") from None
    nodes = [np.linspace(low, high, int(n)) for low, high, n in zip(*box, shape, strict=True)]
    centres = np.reshape(np.meshgrid(*nodes, indexing="ij"), (len(sides), -1))
    table, parts = _table(fluctuations), []
    totals = np.zeros(centres.shape[1])

    def bin_fold(fold: int) -> Floats:
        return np.vstack(_sums(table[:, fluctuations.folds == fold], centres, radius))

    for fold, own in enumerate(team.map(bin_fold, range(FOLDS))):
        sums = team.sum(own)
        totals += sums[0]
        bins = np.flatnonzero(sums[0] > 0)[team.rank :: team.size]
        parts.append((bins, sums[:, bins], np.full(len(bins), fold, dtype=np.uint8)))
    bins, sums, folds = (np.concatenate(same, axis=-1) for same in zip(*parts, strict=True))
    if np.count_nonzero(totals) < 2:
        raise InputError(
            f"The bins hold next to no samples: give a larger {option('bin_diameter')}. {size}"
        )
    weights = sums[0] / totals[bins]
    weights *= team.sum(len(weights)) / team.sum(weights.sum())
    points, values = np.take(centres, bins, axis=1), np.ascontiguousarray(sums[1:] / sums[0])
    return replace(
        fluctuations,
        points=points,
        values=values,
        weights=weights,
        folds=folds,
        unit=fluctuations.unit**2,
        rows=None,
    )


def _table(data: Data) -> Floats:
    return np.vstack(
        [data.points, data.values, np.ones(len(data)) if data.weights is None else data.weights]
    )


def _sums(table: Floats, x: Floats, radius: float) -> tuple[Floats, Floats]:
    """The weights (n,) and the weighted products (entries, n) in bins around x (d, n)."""
    components = len(table) - len(x) - 1
    model = BinModel(len(x), components, radius, degree=0, gaussian=False)
    sums = np.zeros((1 + components, 1 + components, x.shape[1]))
    for rows in batches(x.T, BATCH):
        sums[:, :, rows] = model.unpack(bin_sums(model, x.T[rows], table)[:-1])
    products = tensors.pack(sums[1:, 1:].T)
    return sums[0, 0], (products * tensors.norm_weights(products.shape[1])).T
