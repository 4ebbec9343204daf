"""The statistics of a cloud of velocity samples, as `fit_statistics` returns them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from types import MappingProxyType
from typing import cast

from numpy.typing import ArrayLike

from .errors import InputError
from .field import Field
from .numerics.arrays import Bools, Floats
from .regression.formula import Formula
from .regression.harmonics import Harmonics
from .regression.solution import Solution
from .regression.turbulence import Solutions
from .storage.archive import write_archive
from .summary import Summary
from .wave import Wave
from .wording import option, setting


@dataclass(frozen=True, eq=False)
class Scalar:
    """Of something that the particles carry, T. The `flux` is the vector ⟨u' T'⟩."""

    mean: Field
    variance: Field
    flux: Field


@dataclass(frozen=True, eq=False)
class Statistics:
    """`stress` is kinematic, and packed as XX YY ZZ XY YZ XZ, or XX YY XY for two components.

    The other fields must have been asked for, and raise an error that says how otherwise.
    """

    mean: Field
    stress: Field
    _more: Solutions | None = field(default=None, repr=False)

    @staticmethod
    def _of(solutions: Solutions, workers: int | None = None) -> "Statistics":
        mean, stress = (Field._of(one, workers) for one in (solutions.mean, solutions.stress))
        return Statistics(mean, stress, solutions)

    @property
    def bounds(self) -> Floats:
        return self.mean.bounds

    @property
    def summary(self) -> Summary:
        return self.mean.summary

    @property
    def order(self) -> int:
        """Of the highest moment."""
        return 2 + len(self._solutions.cumulants)

    @property
    def is_periodic(self) -> bool:
        return self._solutions.wave is not None

    @property
    def triple(self) -> Field:
        """⟨u'_i u'_j u'_k⟩, as XXX YYY ZZZ XXY XXZ XYY YYZ XZZ YZZ XYZ, or XXX YYY XXY XYY."""
        return self._field(Formula("triple", (self._cumulant(3), self._fitted_stress())))

    @property
    def skewness(self) -> Field:
        """⟨u'³⟩ / ⟨u'²⟩^(3/2), of each component."""
        return self._field(Formula("skewness", (self._cumulant(3),)))

    @property
    def flatness(self) -> Field:
        """⟨u'⁴⟩ / ⟨u'²⟩², of each component. It is never under 1 + skewness²."""
        return self._field(Formula("flatness", (self._cumulant(4), self._cumulant(3))))

    @property
    def scalars(self) -> Mapping[str, Scalar]:
        return MappingProxyType(
            {
                one.name: Scalar(*map(self._field, (one.mean, one.variance, one.flux)))
                for one in self._solutions.scalars
            }
        )

    @property
    def coherent(self) -> Wave:
        """A periodic flow's wave about the mean. `stress` and all higher moments leave it out."""
        return Wave(self._wave(), self.mean._workers)

    @property
    def coherent_stress(self) -> Field:
        """The average of the wave's products over a cycle, packed like `stress`."""
        wave = self._wave()
        return self._field(Formula("coherent stress", wave.terms, wave.table.T))

    def covers(self, x: ArrayLike) -> Bools:
        """(m,): do the samples support an answer here?"""
        return self.mean._covers(x, [self.mean, self.stress])

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a file that `rbfcore.load` reads back bit for bit."""
        write_archive(self._solutions, path)

    @property
    def _solutions(self) -> Solutions:
        """A caller may have put the two fields together, and either may be a formula."""
        mean, stress = (cast(Solution, one._solution) for one in (self.mean, self.stress))
        return replace(self._more or Solutions(mean, stress), mean=mean, stress=stress)

    def _whole_stress(self) -> Field:
        """What acts on the mean flow: the turbulent and the coherent stress together."""
        if (wave := self._solutions.wave) is None:
            return self.stress
        parts = self._fitted_stress(), *wave.terms
        return self._field(Formula("total stress", parts, wave.table.T))

    def _fitted_stress(self) -> Solution:
        """For the formulas that combine it with the wave or the higher moments of its fit."""
        if not isinstance(stress := self.stress._solution, Solution):
            raise InputError(
                "The stress was replaced by a derived one: use Statistics(mean, stress). That "
                "leaves out the wave and the higher moments, which belong to the fitted stress."
            )
        return stress

    def _field(self, solution: Solution | Formula) -> Field:
        return Field._of(solution, self.mean._workers)

    def _cumulant(self, order: int) -> Solution:
        if order > self.order:
            raise InputError(
                f"The fit has no moments of order {order}: fit with {setting('order', order)}."
            )
        return self._solutions.cumulants[order - 3]

    def _wave(self) -> Harmonics:
        if (wave := self._solutions.wave) is None:
            raise InputError(
                f"The fit has no wave: give it {option('phase')} or {option('period')}."
            )
        return wave
