"""Empirical-Bayes shrinkage (12 to 17, 21, 22): what share of each mode's amplitude to believe.

A prior gives the ratio λ of signal to noise that it expects in each mode, and so the Wiener gain
λ / (1 + λ). A family of priors is averaged by their marginal likelihoods.
Arrays have the patch as their first axis.
"""

import numpy as np
from scipy.special import expit

from ...numerics.arrays import Floats
from . import tuning
from .modes import Modes

# The priors (13), as log₂ of the height, -log₂ of the cutoff, and whether they are steep. Their
# steps are fine enough for the average; the greatest heights serve data without noise.
_GENTLE = [(height, cutoff, 0) for height in np.arange(-3, 12, 1.5) for cutoff in range(0, 10, 2)]
_STRONG = [(height, 0, 0) for height in range(12, 54, 2)]
_STEEP = [(height, 0, 1) for height in range(6, 100, 3)]
_PRIORS = np.array(_GENTLE + _STRONG + _STEEP)
_HEIGHTS = 2.0 ** _PRIORS[:, 0]
_SHAPES, _SHAPE_OF = np.unique(_PRIORS[:, 1:].astype(np.int64), axis=0, return_inverse=True)
MEDIAN_Z2 = 0.48  # for noise alone, with its variance from 16 folds: the median of F(1, 15)
LEAST_LOG_ODDS = -60.0  # further down, exp gives denormal numbers, which are slow


def prior_ratios(smoothness: Floats) -> Floats:
    """(priors, modes): λ = H / (1 + (c / s)ⁿ) of (13), a Butterworth low-pass."""
    cutoffs, steep = _SHAPES.T
    orders = np.array(tuning.PRIOR_ORDERS)
    powers = (smoothness[:, None] ** orders[:, None])[:, steep]
    ratios = np.take(
        powers / (powers + 2.0 ** (-cutoffs * orders[steep])[:, None]), _SHAPE_OF.ravel(), axis=1
    )
    ratios *= _HEIGHTS[:, None]
    return ratios


class Shrinkage:
    """`smoothing` over 1 overstates the noise; under 1, it lets more of the chosen signal pass."""

    def __init__(self, modes: Modes, smoothing: float) -> None:
        ratios = prior_ratios(modes.smoothness)
        variances = 1 + ratios
        self._wiener_gains = np.divide(ratios, variances, out=ratios)
        self._log_det = np.einsum("pkm->pk", np.log(variances, out=variances))[:, None]
        self._modes, self._smoothing = modes, smoothing

    def typical(self, variances: Floats) -> Floats:
        """(c, 1): σ̄² of (12), the noise in the smooth modes."""
        return variances @ self._modes.importance[:, :, None] + 1e-30

    def gains(self, amplitudes: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """The gains (c, modes), and the log Bayes factor (c,) for any signal."""
        typical, own = self.typical(variances), tuning.OWN_VARIANCE
        pooled = (own * variances + (1 - own) * typical) * max(self._smoothing, 1) ** 2
        z2 = amplitudes**2 / pooled
        gains, evidence = self.average_over_priors(z2)
        gains = np.maximum(
            gains, 1 - (tuning.OUTSTANDING / np.maximum(z2, tuning.OUTSTANDING)) ** 2
        )
        odds = min(self._smoothing, 1) ** -tuning.SHARPENING
        gains *= odds / (1 + gains * (odds - 1))
        return np.minimum(gains, self._leverage_cap(amplitudes, typical)), evidence

    def average_over_priors(self, z2: Floats) -> tuple[Floats, Floats]:
        """The posterior mean of the gains (15), and the log Bayes factor."""
        # The log marginal likelihood (14), over that of noise alone.
        likelihoods = (z2 @ self._wiener_gains.swapaxes(1, 2) - self._log_det) / 2
        best = likelihoods.max(axis=2, keepdims=True)
        odds = np.exp(np.maximum(likelihoods - best, LEAST_LOG_ODDS))
        evidence = best + np.log(odds.mean(axis=2, keepdims=True))
        posterior = odds / odds.sum(axis=2, keepdims=True)
        return posterior @ self._wiener_gains * expit(evidence), evidence[:, :, 0]

    def _leverage_cap(self, amplitudes: Floats, typical: Floats) -> Floats:
        """(17): no mode is much larger away from the samples than the whole residual is at them."""
        allowed = (amplitudes**2).sum(axis=2, keepdims=True) + 1e-300
        return allowed / (allowed + self._modes.leverage[:, None] * typical)

    def correction(
        self, residual: Floats, start: Floats, variances: Floats, is_tied: bool
    ) -> tuple[Floats, Floats]:
        """What to add to the amplitudes of the `start`, and the gains of the residual.

        All amplitudes are (1 + folds, c, modes): the value, then the folds' noise. The samples can
        be shrunk towards the start, or towards a constant, which is better where the start was far
        off. Both count by their estimated risk (22). Tied components get the same gains.
        """
        whole = residual + start
        # What the start has already taken of the noise is no longer in the residual.
        left = np.minimum(fold_inner(residual[:, 1:], residual[:, 1:]), variances)
        lowered = variances + tuning.TAKEN_NOISE * (left - variances)
        gains = self.gains(residual[:, 0], lowered)[0]
        fresh_gains, evidence = self.gains(whole[:, 0], variances)
        if is_tied:
            gains, fresh_gains = (
                np.broadcast_to(g.max(axis=1, keepdims=True), g.shape) for g in (gains, fresh_gains)
            )
        shared = np.clip(fold_inner(whole[:, 1:], start[:, 1:]), 0, variances)
        saving = stein_risk(residual[:, 0], gains, variances, shared)
        saving -= stein_risk(whole[:, 0], fresh_gains, variances, 0.0)
        afresh = expit(saving / self.typical(variances) / tuning.RISK_TEMPERATURE)[:, None]
        varies = expit(evidence.max(axis=1))[:, None, None]
        continued = _shrunk(residual, gains, varies)
        renewed = _shrunk(whole, fresh_gains, varies) - start
        return continued + afresh * (renewed - continued), gains


def stein_risk(
    amplitudes: Floats, gains: Floats, variances: Floats, shared: Floats | float
) -> Floats:
    """(c, 1): Stein's unbiased risk estimate (21), up to a constant.

    `shared` is the covariance of the target, towards which they are shrunk, with their noise.
    """
    risks = ((1 - gains) * amplitudes) ** 2 + 2 * (gains * variances + (1 - gains) * shared)
    return risks.sum(axis=2, keepdims=True)


def empirical_null(amplitudes: Floats, deviations: Floats) -> Floats:
    """How many times the noise exceeds what the folds show, if most modes hold nothing else."""
    z2 = amplitudes**2 / (fold_inner(deviations, deviations) + 1e-300)
    return np.maximum(np.median(z2, axis=(1, 2)) / MEDIAN_Z2, 1)


def fold_inner(a: Floats, b: Floats) -> Floats:
    """(c, modes): the covariance, from two sets of the folds' deviations (folds, c, modes)."""
    return np.einsum("pkcm,pkcm->pcm", a, b)


def _shrunk(amplitudes: Floats, gains: Floats, varies: Floats) -> Floats:
    """The value passes by the gain, and the noise by its root, as in a posterior variance g σ².

    That allows for flow that has been shrunk away, so it counts only by the chance that the flow
    `varies` in the patch at all. Or the error bars of a uniform flow would be half too wide.
    """
    passed = amplitudes * (gains + varies * (np.sqrt(gains) - gains))[:, None]
    passed[:, 0] = amplitudes[:, 0] * gains
    return passed
