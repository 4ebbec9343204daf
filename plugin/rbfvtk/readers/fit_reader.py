"""RBF Fit Reader."""

from dataclasses import dataclass

from rbfcore import InputError, Statistics
from rbfcore.frontend import Floats, is_saved_fit, option

from .. import ranks
from ..cache import Cache
from ..fit_file import read_fit
from ..fit_source import FitSource
from ..fitted import Fitted, OutputSettings, StressOutputSettings
from ..further import FurtherOutput, check_budget
from ..grid import Grid
from ..image_source import Estimate, PhaseSettings
from ..layout import Layout
from ..quantities import FlowQuantities, TurbulenceQuantities
from ..summary import WARNINGS, entries, length_unit


@dataclass(frozen=True)
class FileSettings:
    file_name: str = ""


class RBFFitReader(FitSource):
    """A saved fit, sampled on any grid without the particles."""

    LABEL = "RBF Fit Reader"
    SETTINGS = (
        *FitSource.SETTINGS,
        *(FileSettings, OutputSettings, StressOutputSettings),
        *(FurtherOutput, PhaseSettings, FlowQuantities, TurbulenceQuantities),
    )

    def __init__(self) -> None:
        super().__init__(inputs=0)
        self._fitted: Cache[Fitted] = Cache()

    def CanReadFile(self, name: str) -> int:
        return int(is_saved_fit(name))

    def domain(self) -> tuple[Floats, Layout]:
        fitted = self.fitted()
        self.vocabulary.unit = length_unit(fitted.findings)
        return fitted.bounds, fitted.layout

    def is_periodic(self) -> bool:
        fit = self.fitted().fit
        return isinstance(fit, Statistics) and fit.is_periodic

    def estimate(self, grid: Grid) -> Estimate:
        fitted = self.fitted()
        slopes = self.settings(StressOutputSettings).compute_stress_gradient
        if (slopes or self.quantities().need_stress()) and not isinstance(fitted.fit, Statistics):
            raise InputError(
                "The file holds the mean alone: ask for nothing that needs the stress, or save a "
                "fit of the Reynolds stress."
            )
        check_budget(
            self.settings(FurtherOutput), getattr(fitted.fit, "order", 1), self.is_periodic()
        )
        # What was assumed about the particles still holds for their fit.
        self.warn_of_new("fit", [t for name in WARNINGS for t in entries(fitted.findings, name)])
        return Estimate(lambda part: self.sample(part, self.report), fitted.findings)

    def fitted(self) -> Fitted:
        name = str(self.settings(FileSettings).file_name)

        def read() -> Fitted:
            if not name:
                raise InputError(f"{option('file_name')} is empty: choose a saved fit.")
            with ranks.team():
                return read_fit(name)

        # On one rank, a file that was saved anew is read again at the next change of a property.
        return self._fitted.get((name, self.GetMTime() if ranks.count() == 1 else None), read)
