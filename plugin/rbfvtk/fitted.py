"""A fit together with its place in three dimensions, and its arrays anywhere."""

import re
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from rbfcore import Field, Resolution, Statistics
from rbfcore.frontend import Floats, Progress, spans

from .arrays import Findings
from .grid import Places
from .layout import Layout
from .settings import NONE

NODES_PER_CHUNK = 150_000  # an abort is heard between chunks
NOISE_SHARES = ("NoiseShareX", "NoiseShareY", "NoiseShareZ")


@dataclass(frozen=True)
class OutputSettings:
    compute_standard_errors: bool = True
    exact_derivatives: bool = False


@dataclass(frozen=True)
class StressOutputSettings:
    compute_stress_gradient: bool = False


@dataclass(frozen=True, eq=False)
class Fitted:
    fit: Statistics | Field  # a Field is the mean alone
    layout: Layout
    bounds: Floats  # (2, 3)
    findings: Findings
    quantiles: Floats | None = None  # the cloud's; not every saved fit has them

    def sample(
        self, places: Places, wanted: OutputSettings, stress_gradient: bool, report: Progress
    ) -> dict[str, Floats]:
        """NaN where the samples support no answer."""
        arrays: dict[str, Floats] = {}
        for span in spans(places.size, NODES_PER_CHUNK) or [slice(0, 0)]:
            report(span.start / max(places.size, 1), "Sampling")
            x = places.nodes(span)[:, self.layout.axes]
            covered = self.fit.covers(x)
            rows = slice(None) if covered.all() else np.flatnonzero(covered)
            for name, values in self._at(x[rows], wanted, stress_gradient).items():
                if name not in arrays:
                    arrays[name] = np.full((places.size, *values.shape[1:]), np.nan)
                arrays[name][span][rows] = values
        return arrays

    def _at(self, x: Floats, wanted: OutputSettings, stress_gradient: bool) -> dict[str, Floats]:
        fit, layout, exact = self.fit, self.layout, wanted.exact_derivatives
        mean = fit.mean if isinstance(fit, Statistics) else fit
        arrays = layout.mean_arrays(*mean.value_and_gradient(x, exact=exact))
        arrays["MeanVelocityResolution"] = mean.resolution(x)
        if wanted.compute_standard_errors:
            arrays["MeanVelocityStandardError"] = layout.vectors(mean.standard_error(x))
        if not isinstance(fit, Statistics):
            return arrays
        stress, gradient = fit.stress.value_and_gradient(x, exact=exact)
        arrays |= layout.stress_arrays(stress)
        arrays["ReynoldsStressDivergence"] = layout.stress_divergence(gradient)
        arrays["ReynoldsStressResolution"] = fit.stress.resolution(x)
        if wanted.compute_standard_errors:
            arrays["ReynoldsStressStandardError"] = layout.tensors(fit.stress.standard_error(x))
        if stress_gradient:
            arrays["ReynoldsStressGradient"] = layout.tensor_gradients(gradient)
        return arrays


def warnings_of(fit: Statistics | Field, layout: Layout) -> list[str]:
    """rbfcore calls its second normal stress vv, but for a cloud in the xz plane that is ww."""
    names = {2 * own: 2 * "uvw"[axis] for own, axis in zip("uvw", layout.components, strict=False)}
    stresses = re.compile(rf"\b({'|'.join(names)})\b")
    return [stresses.sub(lambda match: names[match[0]], text) for text in fit.summary.warnings]


def methods_of(fit: Statistics | Field) -> Findings:
    if isinstance(fit, Statistics):
        return {"Method": fit.mean.method, "StressMethod": fit.stress.method}
    return {"Method": fit.method}


def findings_of(fit: Statistics | Field, layout: Layout) -> Findings:
    summary = fit.summary
    findings = {
        "SamplesUsed": summary.used,
        "SamplesStray": summary.strays,
        "SamplesRejected": summary.rejected,
        "Grouping": summary.grouping,
        "CorrelationTime": summary.correlation_time,
        "EffectiveSamples": summary.effective_samples,
        "FitWarnings": "\n".join(warnings_of(fit, layout)) or NONE,
    }
    findings |= methods_of(fit) | _basis(summary.resolution, layout, "")
    if isinstance(fit, Statistics):
        findings |= _basis(fit.stress.summary.resolution, layout, "Stress")
    if summary.noise_shares is not None:
        shares = layout.vectors(np.array([summary.noise_shares]))[0].tolist()
        findings |= dict(zip(NOISE_SHARES, shares, strict=True))
    return {name: value for name, value in findings.items() if isinstance(value, str | int | float)}


def _basis(resolution: Resolution | None, layout: Layout, prefix: str) -> Findings:
    if resolution is None:
        return {}
    counts = np.ravel(resolution.patches).tolist()
    if len(counts) in (1, len(layout.axes)):  # the library also takes one for each axis of a plane
        along = dict(zip(layout.axes, cycle(counts)))
        counts = [along.get(axis, 1) for axis in range(3)]
    return {
        f"{prefix}BasisRadius": resolution.radius,
        f"{prefix}BasisCount": resolution.bases,
        f"{prefix}PatchCounts": " x ".join(map(str, counts)),
    }
