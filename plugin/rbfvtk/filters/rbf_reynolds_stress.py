"""RBF Reynolds Stress."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import rbfcore
from rbfcore import InputError
from rbfcore.frontend import Floats, Samples, option

from ..arrays import Findings
from ..fitted import StressOutputSettings
from ..further import FurtherOutput, MomentSettings, check_budget, scalar_names
from ..grid import Grid
from ..image_source import Estimate, PhaseSettings
from ..inputs.noise import NOISE
from ..inputs.piece import Extras
from ..quantities import TurbulenceQuantities
from ..settings import AUTOMATIC, NONE, choose
from .diameter import default_diameter
from .regression import Regression

BIN_FREE = "Bin-Free"
METHODS = {BIN_FREE: "bin-free", "Binned Single": "binned-single", "Binned Double": "binned-double"}
POSITIVE = {AUTOMATIC: None, "On": True, "Off": False}
PHASE_UNITS = {"Radians": 1.0, "Degrees": np.pi / 180, "Cycles": 2 * np.pi}


@dataclass(frozen=True)
class StressSettings:
    stress_method: str = BIN_FREE
    bin_diameter: float = 0.0  # 0: from the seeding
    positive_stress: str = AUTOMATIC
    subtract_noise: bool = False
    velocity_noise: tuple[float, ...] = (0.0, 0.0, 0.0)  # all 0: the input's array


@dataclass(frozen=True)
class CarriedSettings:
    scalar_arrays: str = ""  # names, with commas between
    phase_array: str = NONE
    phase_unit: str = "Radians"
    period: float = 0.0  # in the unit of the frames; 0: none


class RBFReynoldsStress(Regression):
    """The mean flow and the Reynolds stress of a particle cloud, by regression."""

    LABEL = "RBF Reynolds Stress"
    SETTINGS = (
        *Regression.SETTINGS,
        *(StressSettings, MomentSettings, CarriedSettings),
        *(StressOutputSettings, FurtherOutput, PhaseSettings, TurbulenceQuantities),
    )
    KEYWORDS = {"method": "StressMethod"}

    def fit_state(self) -> object:
        own = StressSettings, MomentSettings, CarriedSettings
        return super().fit_state(), *map(self.settings, own)

    def extras(self) -> Extras:
        settings = self.settings(CarriedSettings)
        return Extras(
            not any(self.settings(StressSettings).velocity_noise),
            "" if settings.phase_array == NONE else settings.phase_array,
            scalar_names(settings.scalar_arrays),
        )

    def is_periodic(self) -> bool:
        settings = self.settings(CarriedSettings)
        return bool(settings.phase_array not in (NONE, "") or settings.period)

    def estimate(self, grid: Grid) -> Estimate:
        check_budget(
            self.settings(FurtherOutput),
            self.settings(MomentSettings).highest_moment,
            self.is_periodic(),
        )
        return super().estimate(grid)

    def fit(self, samples: Samples, keywords: dict[str, Any]) -> tuple[Any, Findings]:
        settings = self.settings(StressSettings)
        method = choose("stress_method", settings.stress_method, METHODS)
        diameter = None
        if settings.stress_method != BIN_FREE:
            diameter = settings.bin_diameter or default_diameter(samples)
        statistics = rbfcore.fit_statistics(
            samples.points,
            samples.values,
            noise=self._noise(samples),
            subtract_noise=bool(settings.subtract_noise),
            method=method,
            bin_diameter=diameter,
            positive=choose("positive_stress", settings.positive_stress, POSITIVE),
            order=self.settings(MomentSettings).highest_moment,
            **self._carried(samples),
            **keywords,
        )
        findings: Findings = {"NoiseSubtracted": int(bool(settings.subtract_noise))}
        return statistics, findings | ({} if diameter is None else {"BinDiameter": diameter})

    def _carried(self, samples: Samples) -> dict[str, Any]:
        settings, phase = self.settings(CarriedSettings), samples.phase
        radians = choose("phase_unit", settings.phase_unit, PHASE_UNITS)
        columns = () if samples.scalars is None else samples.scalars.T
        return {
            "scalars": dict(zip(self.extras().scalars, columns, strict=True)),
            "phase": None if phase is None else radians * phase,
            "period": settings.period or None,
        }

    def _noise(self, samples: Samples) -> Floats | None:
        """In the order of the samples' components."""
        settings, noise = self.settings(StressSettings), samples.noise
        if not self.extras().noise:
            noise = np.take(settings.velocity_noise, self.cloud().layout.components)
            if not noise.any():
                raise InputError(
                    f"{option('noise')} is 0 for all components measured: give it along x, y "
                    f"and z, in this order. It is {settings.velocity_noise}."
                )
        if noise is None and settings.subtract_noise:
            raise InputError(
                f"{option('subtract_noise')} needs the noise: give {option('noise')}, its rms "
                f"along x, y and z. The particles have no array {NOISE}, which the PTV Reader "
                "estimates from tracks of raw positions."
            )
        return noise
