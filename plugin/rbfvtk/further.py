"""The arrays beyond the mean and the stress: higher moments, the TKE budget, scalars and waves."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import rbfcore
from rbfcore import Field, InputError, Statistics, derived
from rbfcore.frontend import Floats, option, setting

from .layout import Layout

BUDGET = (
    *("TKEAdvection", "TKEProduction", "TKETurbulentTransport", "TKEViscousDiffusion"),
    "TKEDissipationAndPressureTransport",
)


@dataclass(frozen=True)
class MomentSettings:
    highest_moment: int = 2


@dataclass(frozen=True)
class FurtherOutput:
    compute_further_gradients: bool = False
    compute_budget: bool = False
    budget_viscosity: float = 0.0  # 0: not given


def check_budget(wanted: FurtherOutput, order: int, is_periodic: bool) -> None:
    """Before any long work."""
    if not wanted.compute_budget:
        return
    if order < 3 or is_periodic:
        raise InputError(
            f"{option('compute_budget')} needs the triple correlations, and no wave: fit with "
            f"{setting('order', 3)}, and without a phase."
        )
    if not 0 < wanted.budget_viscosity < np.inf:
        raise InputError(
            f"{option('budget_viscosity')} is {wanted.budget_viscosity}: give the kinematic "
            "viscosity, in the cloud's units."
        )


def scalar_names(text: str) -> tuple[str, ...]:
    return distinct(tuple(dict.fromkeys(filter(None, map(str.strip, text.split(","))))))


def distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    """Refuses names whose arrays would replace each other."""
    if len(set(map(stem_of, names))) < len(names):
        raise InputError(
            f"Two scalars' names differ only in punctuation or case: rename one. "
            f"They are {', '.join(map(repr, names))}."
        )
    return names


def stem_of(name: str) -> str:
    """How its arrays start. Charts take an underscore for the start of a component's name."""
    return "".join(word[:1].upper() + word[1:] for word in re.split(r"[\W_]+", name))


@dataclass(frozen=True)
class Further:
    """At places x that the fit covers, in its own coordinates."""

    stats: Statistics
    layout: Layout
    wanted: FurtherOutput
    errors: bool
    exact: bool

    def arrays(self, x: Floats) -> dict[str, Floats]:
        stats, layout, found = self.stats, self.layout, dict[str, Floats]()
        if stats.order > 2:
            found |= self._of("TripleCorrelation", stats.triple, layout.triples, x)
            found |= self._of("Skewness", stats.skewness, layout.ratios, x)
        if stats.order > 3:
            found |= self._of("Flatness", stats.flatness, layout.ratios, x)
        if stats.is_periodic:
            found |= self._of("CoherentStress", stats.coherent_stress, layout.tensors, x)
        for name in distinct(tuple(stats.scalars)):
            stem, scalar, at = stem_of(name), stats.scalars[name], x
            if scalar.mean.summary.used < stats.summary.used:  # it has a mask of its own
                at = np.where(scalar.mean.covers(x)[:, None], x, np.nan)
            found |= self._of(f"{stem}Mean", scalar.mean, np.asarray, at, with_gradient=True)
            found |= self._of(f"{stem}Variance", scalar.variance, np.asarray, at)
            found |= self._of(f"{stem}Flux", scalar.flux, layout.vectors, at)
        for is_error in [False, True][: self.wanted.compute_budget * (1 + self.errors)]:
            terms = rbfcore.tke_budget(
                stats, x, self.wanted.budget_viscosity, standard_error=is_error
            )
            found |= {k + "StandardError" * is_error: v for k, v in zip(BUDGET, terms, strict=True)}
        return found

    def wave(self, x: Floats, phase: float) -> dict[str, Floats]:
        field = self.stats.coherent.at(phase)
        return self._of("CoherentVelocity", field, self.layout.vectors, x, with_gradient=True)

    def _of(
        self,
        name: str,
        field: Field,
        widen: Callable[[Floats], Floats],
        x: Floats,
        with_gradient: bool = False,
    ) -> dict[str, Floats]:
        if with_gradient or self.wanted.compute_further_gradients:
            value, gradient = field.value_and_gradient(x, self.exact)
            found = {name: widen(value), f"{name}Gradient": self.layout.along_axes(gradient, widen)}
        else:
            found = {name: widen(field(x))}
        if self.errors:
            found[f"{name}StandardError"] = widen(field.standard_error(x))
        return found


def phase_averages(arrays: dict[str, Floats], with_vorticity: bool) -> dict[str, Floats]:
    found = {"PhaseAveragedVelocity": arrays["MeanVelocity"] + arrays["CoherentVelocity"]}
    if with_vorticity:
        gradient = arrays["Gradient"] + arrays["CoherentVelocityGradient"]
        found["PhaseAveragedVorticity"] = derived.vorticity(gradient.reshape(-1, 3, 3))
    return found
