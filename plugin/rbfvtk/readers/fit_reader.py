"""RBF Fit Reader."""

from dataclasses import dataclass

from rbfcore import InputError, Statistics
from rbfcore.arrays import Floats
from rbfcore.storage import is_saved_fit
from rbfcore.wording import option

from .. import ranks
from ..cache import Cache
from ..fit_file import read_fit
from ..fitted import Fitted, OutputSettings, StressOutputSettings
from ..grid import Grid
from ..image_source import Estimate, ImageSource
from ..layout import Layout
from ..quantities import TurbulenceQuantities
from ..settings import NONE


@dataclass(frozen=True)
class FileSettings:
    file_name: str = ""


class RBFFitReader(ImageSource):
    """A saved fit, sampled on any grid without the particles."""

    LABEL = "RBF Fit Reader"
    SETTINGS = (
        *ImageSource.SETTINGS,
        *(FileSettings, OutputSettings, StressOutputSettings, TurbulenceQuantities),
    )

    def __init__(self) -> None:
        super().__init__(inputs=0)
        self._fitted: Cache[Fitted] = Cache()
        self._told: list[str] = []

    def CanReadFile(self, name: str) -> int:
        return int(is_saved_fit(name))

    def domain(self) -> tuple[Floats, Layout]:
        fitted = self.fitted()
        return fitted.bounds, fitted.layout

    def estimate(self, grid: Grid) -> Estimate:
        fitted, wanted = self.fitted(), self.settings(OutputSettings)
        slopes = self.settings(StressOutputSettings).compute_stress_gradient
        if (slopes or self.quantities().need_stress()) and not isinstance(fitted.fit, Statistics):
            raise InputError(
                "The file holds the mean alone: do without the quantities that need the stress, "
                "or save a fit of the Reynolds stress."
            )
        # What was assumed about the particles still holds for their fit.
        texts = (str(fitted.findings.get(name, NONE)) for name in ("ReaderWarnings", "FitWarnings"))
        told, self._told = self._told, [line for text in texts for line in text.splitlines()]
        for text in self._told if self._told != told else ():
            if text != NONE:
                self.warn(text)
        return Estimate(
            lambda part: fitted.sample(part, wanted, slopes, self.report), fitted.findings
        )

    def fitted(self) -> Fitted:
        name = str(self.settings(FileSettings).file_name)

        def read() -> Fitted:
            if not name:
                raise InputError(f"{option('file_name')} is empty: choose a saved fit.")
            with ranks.team():
                return read_fit(name)

        # On one rank, a file that was saved anew is read again at the next change of a property.
        return self._fitted.get((name, self.GetMTime() if ranks.count() == 1 else None), read)
