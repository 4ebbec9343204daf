"""A fit together with its place in three dimensions, and its arrays anywhere."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import astuple, dataclass
from itertools import cycle
from typing import NamedTuple

import numpy as np

from rbfcore import Field, Resolution, Statistics
from rbfcore.frontend import Bools, Floats, Progress, spans

from .arrays import Findings
from .further import Further, FurtherOutput
from .grid import Places
from .layout import Layout
from .settings import NONE

NODES_PER_CHUNK = 320_000  # an image of the default size, as each call of the fit has fixed costs
NOISE_SHARES = ("NoiseShareX", "NoiseShareY", "NoiseShareZ")


@dataclass(frozen=True)
class OutputSettings:
    compute_standard_errors: bool = True
    exact_derivatives: bool = False


@dataclass(frozen=True)
class StressOutputSettings:
    compute_stress_gradient: bool = False


class Wanted(NamedTuple):
    output: OutputSettings
    stress: StressOutputSettings
    further: FurtherOutput


@dataclass(frozen=True, eq=False)
class Fitted:
    fit: Statistics | Field  # a Field is the mean alone
    layout: Layout
    bounds: Floats  # (2, 3)
    findings: Findings
    quantiles: Floats | None = None  # the cloud's; not every saved fit has them

    def sample(self, places: Places, wanted: Wanted, report: Progress) -> dict[str, Floats]:
        """NaN where the samples support no answer."""
        return self._chunks(places, None, lambda x: self._at(x, wanted), report)

    def wave(
        self, places: Places, covered: Bools, phase: float, wanted: Wanted, report: Progress
    ) -> dict[str, Floats]:
        """The arrays that depend on the phase, in radians."""
        further = self._further(wanted)
        return self._chunks(places, covered, lambda x: [further.wave(x, phase)], report)

    def _chunks(
        self,
        places: Places,
        mask: Bools | None,
        read: Callable[[Floats], Iterable[dict[str, Floats]]],
        report: Progress,
    ) -> dict[str, Floats]:
        arrays: dict[str, Floats] = {}
        for span in spans(places.size, NODES_PER_CHUNK) or [slice(0, 0)]:
            report(done := span.start / max(places.size, 1), "Sampling")
            x = places.nodes(span)[:, self.layout.axes]
            covered = self.fit.covers(x) if mask is None else mask[span]
            rows = slice(None) if covered.all() else np.flatnonzero(covered)
            for some in read(x[rows]):
                for name, values in some.items():
                    if name not in arrays:
                        arrays[name] = np.full((places.size, *values.shape[1:]), np.nan)
                    arrays[name][span][rows] = values
                report(done, "Sampling")
        return arrays

    def _further(self, wanted: Wanted) -> Further:
        assert isinstance(self.fit, Statistics)
        errors, exact = astuple(wanted.output)
        return Further(self.fit, self.layout, wanted.further, errors, exact)

    def _at(self, x: Floats, wanted: Wanted) -> Iterator[dict[str, Floats]]:
        """A few arrays at a time, so that an abort is heard between them."""
        fit, layout, (errors, exact) = self.fit, self.layout, astuple(wanted.output)
        mean = fit.mean if isinstance(fit, Statistics) else fit
        yield layout.mean_arrays(*mean.value_and_gradient(x, exact=exact))
        yield {"MeanVelocityResolution": mean.resolution(x)}
        if errors:
            yield {"MeanVelocityStandardError": layout.vectors(mean.standard_error(x))}
        if not isinstance(fit, Statistics):
            return
        stress, gradient = fit.stress.value_and_gradient(x, exact=exact)
        yield layout.stress_arrays(stress)
        yield {"ReynoldsStressDivergence": layout.stress_divergence(gradient)}
        yield {"ReynoldsStressResolution": fit.stress.resolution(x)}
        if errors:
            yield {"ReynoldsStressStandardError": layout.tensors(fit.stress.standard_error(x))}
        if wanted.stress.compute_stress_gradient:
            yield {"ReynoldsStressGradient": layout.along_axes(gradient, layout.tensors)}
        yield self._further(wanted).arrays(x)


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
    if summary.harmonics:
        findings["Harmonics"] = ", ".join(map(str, summary.harmonics))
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
