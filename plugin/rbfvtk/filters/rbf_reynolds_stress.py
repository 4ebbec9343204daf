"""RBF Reynolds Stress."""

from dataclasses import dataclass
from typing import Any

import rbfcore
from rbfcore.samples import Samples

from ..arrays import Findings
from ..fitted import StressOutputSettings
from ..quantities import TurbulenceQuantities
from ..settings import AUTOMATIC, choose
from .diameter import default_diameter
from .regression import Regression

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
    SETTINGS = (*Regression.SETTINGS, StressSettings, StressOutputSettings, TurbulenceQuantities)
    KEYWORDS = {"method": "StressMethod"}

    def fit_state(self) -> object:
        return super().fit_state(), self.settings(StressSettings)

    def fit(self, samples: Samples, keywords: dict[str, Any]) -> tuple[Any, Findings]:
        settings = self.settings(StressSettings)
        method = choose("stress_method", settings.stress_method, METHODS)
        diameter = None
        if settings.stress_method != BIN_FREE:
            diameter = settings.bin_diameter or default_diameter(samples)
        statistics = rbfcore.fit_statistics(
            samples.points,
            samples.values,
            method=method,
            bin_diameter=diameter,
            positive=choose("positive_stress", settings.positive_stress, POSITIVE),
            **keywords,
        )
        return statistics, {} if diameter is None else {"BinDiameter": diameter}
