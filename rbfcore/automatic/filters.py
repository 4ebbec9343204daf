"""What share of each mode's amplitude to believe.

A filter is a prior: the ratio of signal to noise that it expects in each mode. A family of them
is averaged by how likely each makes the amplitudes. Arrays have the patch as their first axis.
"""

import numpy as np

from ..arrays import Floats
from .modes import Modes

# The ratio is height / (1 + (cutoff / smoothness)^power).
_GENTLE = [(2.0**h, 2.0**-c, 2) for h in np.arange(-3, 12, 1.5) for c in np.arange(0, 10, 2)]
_STRONG = [(2.0**h, 1, 2) for h in range(12, 54, 2)]
_STEEP = [(2.0**h, 1, 6) for h in range(6, 100, 3)]
_HEIGHTS, _CUTOFFS, _POWERS = np.array(_GENTLE + _STRONG + _STEEP).T
MEDIAN_SCORE = 0.48  # of z² for noise alone, with its variance from 16 folds
OUTSTANDING = 14.0  # a mode this far above its noise passes, whatever the filters expected


class Filters:
    """`smoothing` over 1 overstates the noise; under 1, it lets more of the chosen signal pass."""

    def __init__(self, modes: Modes, smoothing: float) -> None:
        smoothness, self._excess = modes.smoothness, modes.excess[:, None]
        self._importance = (smoothness / smoothness.sum(axis=1, keepdims=True))[:, :, None]
        self._smoothing = smoothing
        square = smoothness**2
        powers = np.stack([square, square**3], axis=1)[:, (_POWERS > 2).astype(np.int64)]
        ratios = _HEIGHTS[:, None] * powers / (powers + (_CUTOFFS**_POWERS)[:, None])
        self._shares = ratios / (1 + ratios)
        self._costs = np.log(1 + ratios).sum(axis=2)[:, None]

    def typical(self, variances: Floats) -> Floats:
        """(c, 1): the noise in the smooth modes."""
        return variances @ self._importance + 1e-30

    def choose(self, amplitudes: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """The shares (c, modes), and the log odds (c,) that there is any signal."""
        # A mode's own variance comes from few folds, so it is pooled with that of the others.
        pooled = (variances + self.typical(variances)) / 2 * max(self._smoothing, 1) ** 2
        scores = amplitudes**2 / pooled
        likelihoods = (scores @ self._shares.swapaxes(1, 2) - self._costs) / 2
        best = likelihoods.max(axis=2, keepdims=True)
        odds = np.exp(np.maximum(likelihoods - best, -60))
        evidence = best + np.log(odds.mean(axis=2, keepdims=True))
        shares = (odds / odds.sum(axis=2, keepdims=True)) @ self._shares * _logistic(evidence)
        shares = np.maximum(shares, 1 - (OUTSTANDING / np.maximum(scores, OUTSTANDING)) ** 2)
        boost = min(self._smoothing, 1) ** -3
        shares *= boost / (1 + shares * (boost - 1))
        # No mode is expected to be much larger away from the samples than the whole residual is
        # at them. This keeps the fit tame in the gaps between tracks and at the rim.
        allowed = 0.5 * (amplitudes**2).sum(axis=2, keepdims=True) + 1e-300
        limit = allowed / (allowed + np.maximum(self._excess - 2, 0) * self.typical(variances))
        return np.minimum(shares, limit), evidence[:, :, 0]

    def correction(
        self, residual: Floats, inherited: Floats, variances: Floats, tied: bool
    ) -> tuple[Floats, Floats]:
        """What to add to the inherited amplitudes, and the shares that let it pass.

        All amplitudes are (1 + folds, c, modes): the value, then the folds' noise. The samples can
        be shrunk towards the inherited fit, or towards a constant, which is better where that fit
        was far off. Both count by their estimated risk. `tied` components pass the same modes.
        """
        afresh = residual + inherited
        new_variances = _inner(residual[:, 1:], residual[:, 1:])
        # What the inherited fit has already taken of the noise is no longer in the residual.
        shares = self.choose(
            residual[:, 0], (variances + np.minimum(new_variances, variances)) / 2
        )[0]
        fresh_shares, evidence = self.choose(afresh[:, 0], variances)
        if tied:
            shares, fresh_shares = (
                0 * s + s.max(axis=1, keepdims=True) for s in (shares, fresh_shares)
            )
        common = np.clip(_inner(afresh[:, 1:], inherited[:, 1:]), 0, variances)
        risk = ((1 - shares) * residual[:, 0]) ** 2 + 2 * (
            shares * variances + (1 - shares) * common
        )
        fresh_risk = ((1 - fresh_shares) * afresh[:, 0]) ** 2 + 2 * fresh_shares * variances
        gain = (risk - fresh_risk).sum(axis=2, keepdims=True) / self.typical(variances)
        fresh = _logistic(gain / 8)[:, None]
        varies = _logistic(evidence.max(axis=1))[:, None, None]
        kept = _filter(residual, shares, varies)
        renewed = _filter(afresh, fresh_shares, varies) - inherited
        return kept + fresh * (renewed - kept), shares


def agreement(amplitudes: Floats, scatter: Floats, fold_shares: Floats, shares: Floats) -> Floats:
    """(c,): how well the folds agree on the signal that passes, in standard deviations of chance.

    It sums the products between different folds and takes its scale from those same products.
    So a few wild samples or long tracks, which excite many modes at once, do not fool it.
    """
    freedom = np.sqrt(np.maximum(1 - (fold_shares**2).sum(axis=1), 0))
    by_fold = scatter * freedom[:, None, None, None]
    by_fold += fold_shares[:, :, None, None] * amplitudes[:, None]
    by_fold = by_fold.swapaxes(1, 2)
    products = (by_fold * shares[:, :, None]) @ by_fold.swapaxes(2, 3)
    products *= 1 - np.eye(by_fold.shape[2])
    return products.sum(axis=(2, 3)) / np.sqrt(2 * (products**2).sum(axis=(2, 3)) + 1e-300)


def empirical_null(amplitudes: Floats, scatter: Floats) -> Floats:
    """How many times the noise exceeds what the folds show, if most modes hold nothing else.

    That is the median of z² over the modes, over that of noise alone (Efron's empirical null). Both
    arrays are (n, c, modes).
    """
    scores = amplitudes[:, 0] ** 2 / (_inner(scatter, scatter) + 1e-300)
    return np.maximum(np.median(scores, axis=(1, 2)) / MEDIAN_SCORE, 1)


def _filter(amplitudes: Floats, shares: Floats, varies: Floats) -> Floats:
    """The shares are themselves uncertain, so the noise passes as in a posterior: by their root.

    That allows for flow that the filter has missed, so it counts only by the chance that the flow
    `varies` in the patch at all. Or the error bars of a uniform flow would be half too wide.
    """
    passed = amplitudes * (shares + varies * (np.sqrt(shares) - shares))[:, None]
    passed[:, 0] = amplitudes[:, 0] * shares
    return passed


def _inner(a: Floats, b: Floats) -> Floats:
    return np.einsum("pkcm,pkcm->pcm", a, b)


def _logistic(x: Floats) -> Floats:
    return 1 / (1 + np.exp(-np.maximum(x, -50)))
