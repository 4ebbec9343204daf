"""The wave of a periodic flow, fitted to the samples of all phases at once.

    u(x, φ) = c_0(x) + Σ_j c_j(x) ψ_j(φ)

The ψ_j are the cosines and sines of the harmonics, made orthonormal over the samples. Each c_j is
the regression of what the others leave, and they take turns until none changes: backfitting. So
phases may be uneven, and in a way that differs from place to place.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..cloud.data import Data
from ..cloud.phases import Cycle, harmonic_terms
from ..cloud.spectrum import coherent_harmonics
from ..constraints.kinds import Constraint, CurlFree, DivergenceFree, Wall
from ..numerics.arrays import Floats
from .prepared import PreparedCloud
from .residuals import absorbed_noise, residuals
from .solution import Solution

MOST_SWEEPS = 14
SETTLED = 0.002  # of the residuals' variance: a sweep that changes the wave by less is the last
EXACT = 1e-5  # or of the wave's, which ends the sweeps on clean data
NEGLIGIBLE = 1e-4  # of the wave's energy: a weaker harmonic does not join
LEFT_OVER = 0.05  # of a sweep's change: what it may leave undone, which looks like other harmonics
SWEEP_SHARE = 0.35  # of what is left of the progress, as the number of sweeps is not known
SOFTENING = 0.05  # added to ψ², by which a sample's residual is divided


@dataclass(frozen=True, eq=False)
class Harmonics:
    """The wave is Σ_j terms[j](x) table[j] · (cos k₁φ, sin k₁φ, cos k₂φ, ...)."""

    numbers: tuple[int, ...]  # the k
    table: Floats
    terms: tuple[Solution, ...]

    def factors(self, phase: Floats) -> Floats:
        """(terms, ...)."""
        return np.tensordot(self.table, harmonic_terms(self.numbers, phase), 1)

    def at(self, local: Floats, phase: Floats) -> Floats:
        """(c, n), and 0 where no patch reaches."""
        pairs = zip(self.terms, self.factors(phase), strict=True)
        return np.nan_to_num(np.sum([t.values(local, 0, False)[0] * f for t, f in pairs], axis=0))


class Backfit:
    """`fields` are the c_j at the samples, and `left` is what they leave, in the data's unit."""

    def __init__(
        self, cloud: PreparedCloud, data: Data, phase: Floats, constraints: Sequence[Constraint]
    ) -> None:
        self.cloud, self.data, self.phase = cloud, data, phase
        self.constraints = list(constraints)
        self.cycle = Cycle.of(phase, data.weights, cloud.team)
        self.fields: dict[int, Floats] = {}
        self.solutions: dict[int, Solution] = {}
        self.left, self.absorbed = data.values.copy(), np.zeros((len(data.values), 1))
        self.inseparable = 0  # a harmonic that the phases cannot tell from the others
        self.is_silent, self.has_settled = True, False

    def converge(self, mean: Floats, at_least_one: bool = True) -> None:
        """From a first mean at the samples. Harmonics join while the residuals show any."""
        team = self.cloud.team
        self.fields[0], self.left, change = mean, self.data.values - mean, np.inf
        for done in range(MOST_SWEEPS):
            least = max(SETTLED * self._energy(self.left), EXACT * self._wave_energy())
            has_grown = self._add_harmonics(LEFT_OVER * change if done else 0.0)
            if not self.cycle.numbers and at_least_one:
                self.cycle = self.cycle.having([1])
            self.has_settled = not has_grown and (change <= least or not self.cycle.numbers)
            if self.has_settled:
                break
            rest = (1 - SWEEP_SHARE) ** done
            with team.stage(1 - rest, 1 - rest * (1 - SWEEP_SHARE)):
                before = self.left
                self.sweep([*range(1, self.cycle.size), 0])
            change = self._energy(self.left - before)

    def resume(self, wave: Harmonics) -> None:
        """Takes it up, for data that are what the mean and this wave have left."""
        self.cycle = self.cycle.having(wave.numbers)
        # The wave's own ψ were orthonormal over other samples, and other weights.
        mixing = self.cycle.amplitudes_to_terms @ wave.table.T
        own = np.array([term.values(self.data.points, 0, False)[0] for term in wave.terms])
        fields = np.tensordot(mixing, np.nan_to_num(own), 1) / self.data.unit
        self.fields = dict(enumerate(fields, 1))

    def sweep(self, terms: Sequence[int], unbiased: bool = False) -> None:
        for done, term in enumerate(terms):
            with self.cloud.team.stage(done / len(terms), (done + 1) / len(terms)):
                self._refit(term, unbiased)

    def harmonics(self) -> Harmonics:
        terms = tuple(self.solutions[term] for term in range(1, self.cycle.size))
        return Harmonics(self.cycle.numbers, self.cycle.basis[1:, 1:], terms)

    def doubts(self, subject: str) -> list[str]:
        texts = []
        if self.inseparable:
            texts.append(
                f"The phases are too few for {subject}: measure at more. Harmonic "
                f"{self.inseparable} cannot be told from the others, and counts as turbulence."
            )
        if not self.has_settled:
            texts.append(
                f"The fit of {subject} did not settle: in places, the samples may lack a part of "
                "the cycle. Some of it may count as mean flow or as turbulence."
            )
        return texts

    def _refit(self, term: int, unbiased: bool) -> None:
        """Least squares for c in Σ w (r + c_old ψ - c ψ)², as a weighted mean of r / ψ + c_old."""
        data, team = self.data, self.cloud.team
        psi, old = self.cycle.term(term, self.phase), self.fields.get(term, 0.0)
        if term:
            shares = psi**2 + SOFTENING
            weights = shares / (1 + SOFTENING) * (1 if data.weights is None else data.weights)
            data = replace(data, values=old + self.left * (psi / shares), weights=weights)
        else:
            data = replace(data, values=old + self.left)
        constraints = for_a_wave(self.constraints) if term else self.constraints
        self.solutions[term] = solution = self.cloud.solve(data, 1, constraints)
        self.fields[term] = data.values - residuals(data, solution.fit.layers, team)
        self.left = self.left - (self.fields[term] - old) * psi
        if unbiased:
            self.absorbed = self.absorbed + absorbed_noise(data, solution.fit.layers, team) * psi

    def _add_harmonics(self, least: float) -> bool:
        """The strong ones of those that the residuals show, with a mean square over `least`."""
        data, before = replace(self.data, values=self.left), self.cycle
        cloud, self.inseparable, least = self.cloud, 0, max(least, NEGLIGIBLE * self._wave_energy())
        found = coherent_harmonics(data, self.phase, before, cloud.support, least, cloud.team)
        for number in found:
            if self.cycle.mimics(number, self.cycle.numbers[len(before.numbers) :]):
                break
            if not self.cycle.can_separate(number):
                # Others would stand in for it, and be wild between the phases.
                self.inseparable = number
                break
            self.cycle = self.cycle.having([number])
        self.is_silent &= not found
        return self.cycle is not before

    def _wave_energy(self) -> float:
        return self._energy(self.data.values - self.fields[0] - self.left)

    def _energy(self, values: Floats) -> float:
        """The mean square."""
        total, count = self.cloud.team.sum([np.vdot(values, values), values.shape[1]])
        return float(total / count)


def for_a_wave(constraints: Sequence[Constraint]) -> list[Constraint]:
    """What is known of the mean's values says nothing of the wave, but at a wall."""
    walls = [c.at_rest() for c in constraints if isinstance(c, Wall)]
    return [*walls, *(c for c in constraints if isinstance(c, DivergenceFree | CurlFree))]


def without_own_wave(
    cloud: PreparedCloud, data: Data, phase: Floats, walls: Sequence[Constraint], subject: str
) -> tuple[Data, list[str]]:
    """Any values, such that their plain local mean is their average over a cycle; and warnings."""
    team = cloud.team
    with team.stage(0, 0.2):
        first = cloud.solve(data, 1, walls)
    backfit = Backfit(cloud.keeping_resolution(first.summary), data, phase, walls)
    with team.stage(0.2, 1):
        backfit.converge(data.values - residuals(data, first.fit.layers, team), at_least_one=False)
    if backfit.cycle.numbers:
        wave = backfit.harmonics().at(data.points, phase)
        data = replace(data, values=data.values - wave / data.unit)
    return data, backfit.doubts(subject)
