"""The coherent part of a periodic flow."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .cloud.samples import as_floats
from .errors import InputError
from .field import Field
from .numerics.arrays import Floats
from .regression.formula import Formula
from .regression.harmonics import Harmonics


@dataclass(frozen=True, eq=False, repr=False)
class Wave:
    """The phase average less the mean. A `phase` is in radians: one, or one for each place."""

    _harmonics: Harmonics
    _workers: int | None = None

    def __repr__(self) -> str:
        return f"<Wave: harmonics {', '.join(map(str, self.harmonics))}>"

    @property
    def harmonics(self) -> tuple[int, ...]:
        """Those that the samples show."""
        return tuple(sorted(self._harmonics.numbers))

    def __call__(self, x: ArrayLike, phase: ArrayLike) -> Floats:
        """(m, c)."""
        return self._summed(lambda term: term(x), x, phase, 1)

    def gradient(self, x: ArrayLike, phase: ArrayLike, exact: bool = False) -> Floats:
        """(m, c, d)."""
        return self._summed(lambda term: term.gradient(x, exact), x, phase, 2)

    def standard_error(self, x: ArrayLike, phase: ArrayLike) -> Floats:
        """(m, c)."""
        noise = self._summed(lambda term: term.replicates(x)[0] - term(x), x, phase, 1)
        return np.linalg.norm(noise, axis=0)

    def at(self, phase: float) -> Field:
        """At one phase, with all the methods of a field."""
        return self._field(self._harmonics.factors(_angles(phase, ())))

    def amplitudes(self, harmonic: int) -> tuple[Field, Field]:
        """a and b, of the term a cos kφ + b sin kφ."""
        if harmonic not in self.harmonics:
            raise InputError(f"There is no harmonic {harmonic!r}: give one of {self.harmonics}.")
        column, table = 2 * self._harmonics.numbers.index(harmonic), self._harmonics.table
        return self._field(table[:, column]), self._field(table[:, column + 1])

    def _field(self, factors: Floats) -> Field:
        return Field._of(Formula("sum", self._harmonics.terms, factors), self._workers)

    def _summed(
        self, read: Callable[[Field], Floats], x: ArrayLike, phase: ArrayLike, axes: int
    ) -> Floats:
        """`read` gives an array with so many axes after those of the places."""
        terms = [Field._of(term, self._workers) for term in self._harmonics.terms]
        factors = self._harmonics.factors(_angles(phase, terms[0]._places(x)[1]))
        factors = factors.reshape(factors.shape + (1,) * axes)
        return np.asarray(sum(read(term) * f for term, f in zip(terms, factors, strict=True)))


def _angles(phase: ArrayLike, shape: tuple[int, ...]) -> Floats:
    angles = as_floats(phase, "phase")
    if angles.shape not in ((), shape):
        each = ", or one for each place" * bool(shape)
        raise InputError(f"phase has shape {angles.shape}: give one number in radians{each}.")
    return angles
