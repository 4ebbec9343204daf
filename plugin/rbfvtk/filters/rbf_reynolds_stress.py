"""RBF Reynolds Stress."""

from dataclasses import dataclass
from typing import Any

import rbfcore
from rbfcore.arrays import Floats
from rbfcore.bins import suggest_diameter

from ..arrays import Findings
from ..inputs.cloud import Cloud
from ..layout import Layout
from ..settings import AUTOMATIC, choose
from .regression import OutputSettings, Regression

BIN_FREE = "Bin-Free"
METHODS = {BIN_FREE: "bin-free", "Binned Single": "binned-single", "Binned Double": "binned-double"}
POSITIVE = {AUTOMATIC: None, "On": True, "Off": False}


@dataclass(frozen=True)
class StressSettings:
    stress_method: str = BIN_FREE
    bin_diameter: float = 0.0  # 0: from the seeding
    positive_stress: str = AUTOMATIC


class RBFReynoldsStress(Regression):
    """The mean flow and the Reynolds stress of a particle cloud, by regression."""

    LABEL = "RBF Reynolds Stress"
    SETTINGS = (*Regression.SETTINGS, StressSettings)

    def fit_state(self) -> object:
        return super().fit_state(), self.settings(StressSettings)

    def fit(self, cloud: Cloud, keywords: dict[str, Any]) -> tuple[Any, Findings]:
        settings, samples = self.settings(StressSettings), cloud.samples
        method = choose("Stress Method", settings.stress_method, METHODS)
        diameter = None
        if settings.stress_method != BIN_FREE:
            diameter = settings.bin_diameter or suggest_diameter(samples.points)
        statistics = rbfcore.fit_statistics(
            samples.points,
            samples.values,
            method=method,
            bin_diameter=diameter,
            positive=choose("Positive Stress", settings.positive_stress, POSITIVE),
            **keywords,
        )
        return statistics, {} if diameter is None else {"BinDiameter": diameter}

    def evaluate(self, fit: Any, x: Floats, layout: Layout) -> dict[str, Floats]:
        wanted = self.settings(OutputSettings)
        arrays = self.mean_arrays(fit.mean, x, layout)
        stress, gradient = fit.stress.value_and_gradient(x, exact=wanted.exact_derivatives)
        arrays |= layout.stress_arrays(stress)
        arrays["ReynoldsStressDivergence"] = layout.stress_divergence(gradient)
        arrays["ReynoldsStressResolution"] = fit.stress.resolution(x)
        if wanted.compute_standard_errors:
            arrays["ReynoldsStressStandardError"] = layout.tensors(fit.stress.standard_error(x))
        return arrays
