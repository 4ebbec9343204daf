"""How the samples are spread over the cycle of a periodic flow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..errors import InputError
from ..numerics import lapack
from ..numerics.arrays import Floats
from ..numerics.linear import inverse_cholesky
from ..parallel.team import Team
from ..wording import option

MOST_HARMONICS = 32
BINS = 360
BLUR = 15.0  # in degrees: over which the density of the phases is averaged
EVEN, MOST_WEIGHT = 1.2, 4.0  # densities within that ratio count as even; the most that evens them
WIDEST_GAP = 31  # in degrees: twelve locked phases need no warning
# A harmonic of which the others explain all but this share would magnify the noise too much.
SEPARABLE = 0.01
MIMICRY = 0.1  # the share of one harmonic's energy that can pass for another's


def harmonic_terms(numbers: Sequence[int], phase: Floats) -> Floats:
    """(2 len(numbers), ...): the cosine and the sine of each."""
    return np.array([wave(k * phase) for k in numbers for wave in (np.cos, np.sin)])


@dataclass(frozen=True)
class Cycle:
    """Some harmonics, and the Gram-Schmidt basis ψ of them over the samples. ψ_0 is 1."""

    moments: Floats  # complex: the weighted averages of exp(i m φ), from m = 0
    numbers: tuple[int, ...] = ()

    @staticmethod
    def of(phase: Floats, weights: Floats | None, team: Team) -> "Cycle":
        step, sums = np.exp(1j * phase), np.empty((2 * MOST_HARMONICS + 1, 2))
        power = np.ones(len(phase), complex) if weights is None else weights.astype(complex)
        for row in sums:
            row[:] = power.real.sum(), power.imag.sum()
            power *= step
        moments = team.sum(sums) @ [1, 1j]
        return Cycle(moments / moments[0])

    @property
    def size(self) -> int:
        return 1 + 2 * len(self.numbers)

    @property
    def basis(self) -> Floats:
        """In rows, the ψ in terms of 1, cos k₁φ, sin k₁φ, cos k₂φ, ..."""
        return inverse_cholesky(self._gram(self.numbers))

    @property
    def amplitudes_to_terms(self) -> Floats:
        """From the amplitudes of the cosines and sines, to those of ψ_1, ψ_2, ..."""
        return lapack.inv(self.basis[1:, 1:]).T

    def having(self, numbers: Sequence[int]) -> "Cycle":
        return replace(self, numbers=(*self.numbers, *numbers))

    def term(self, index: int, phase: Floats) -> Floats:
        row = self.basis[index]
        numbers = self.numbers[: (index + 1) // 2]
        return row[0] + row[1 : 1 + 2 * len(numbers)] @ harmonic_terms(numbers, phase).reshape(
            2 * len(numbers), len(phase)
        )

    def new_part(self, number: int) -> Floats:
        """(2, size + 2): orthonormal terms for what that harmonic adds, from those of `having` it.

        What it adds next to nothing of is not scaled up all the way.
        """
        overlap, left = self._split(number, self.numbers)
        values, axes = lapack.eigh(left)
        return (axes / np.sqrt(np.maximum(values, SEPARABLE**3))).T @ np.hstack(
            [-overlap, np.eye(2)]
        )

    def can_separate(self, number: int) -> bool:
        return bool(2 * lapack.eigvalsh(self._split(number, self.numbers)[1])[0] > SEPARABLE)

    def mimics(self, number: int, others: Sequence[int]) -> bool:
        """Whether uneven phases can make those harmonics look like this one."""
        beside, alone = (np.trace(self._split(number, known)[1]) for known in (others, ()))
        return bool(beside < (1 - MIMICRY) * alone)

    def _split(self, number: int, others: Sequence[int]) -> tuple[Floats, Floats]:
        """The best fit of its cosine and sine by 1 and the others, and the rest's covariance."""
        gram = self._gram([*others, number])
        overlap = lapack.solve(gram[:-2, :-2], gram[:-2, -2:]).T
        return overlap, gram[-2:, -2:] - overlap @ gram[:-2, -2:]

    def _gram(self, numbers: Sequence[int]) -> Floats:
        """Each term is Re(z exp(i k φ)), with z = 1 for a cosine and -i for a sine."""
        k, z = np.array([0, *np.repeat(numbers, 2)], int), np.array([1, *[1, -1j] * len(numbers)])
        both = np.concatenate([self.moments, self.moments[:0:-1].conj()])  # for negative m too
        same, opposite = (
            np.outer(z, z) * both[k[:, None] + k],
            np.outer(z, z.conj()) * both[k[:, None] - k],
        )
        return (same + opposite).real / 2


def check_phases(phase: Floats, team: Team, subject: str = "The samples") -> list[str]:
    """Refuses those that cannot tell a wave from the mean, and warns of a gap."""
    filled = np.flatnonzero(_histogram(phase, None, team))
    gaps = np.diff(filled, append=filled[0] + BINS)
    start, width = filled[gaps.argmax()] + 1, gaps.max() - 1
    where = f"There are none from {start % BINS}° to {(start + width - 1) % BINS + 1}°"
    if not Cycle.of(phase, None, team).can_separate(1):
        raise InputError(
            f"{subject} cover too little of the cycle: check {option('phase')} and its unit. "
            f"{where}, and a wave takes at least three phases that are well apart."
        )
    if width < WIDEST_GAP:
        return []
    return [
        f"{subject} miss a part of the cycle: check {option('phase')} and its unit. {where}. "
        "There the wave is extrapolated, and the mean rests on that."
    ]


def even_weights(phase: Floats, weights: Floats | None, team: Team) -> Floats | None:
    """The weights, changed so that all parts of the cycle count alike, as they do in time."""
    density = gaussian_filter1d(_histogram(phase, weights, team), BLUR, mode="wrap")
    occupied = _histogram(phase, None, team) > 0
    if density[occupied].max() < EVEN * density[occupied].min():
        return weights
    factors = 1 / np.maximum(density / np.median(density[occupied]), 1 / MOST_WEIGHT)
    return factors[_bins(phase)] * (1 if weights is None else weights)


def _bins(phase: Floats) -> Floats:
    # Off the whole degrees, which is where locked phases are.
    return np.floor(phase * (BINS / (2 * np.pi)) + 1e-3).astype(np.int64) % BINS


def _histogram(phase: Floats, weights: Floats | None, team: Team) -> Floats:
    return team.sum(np.bincount(_bins(phase), weights, BINS).astype(float))
