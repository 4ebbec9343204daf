"""What the algorithms that hold a fit share: its arrays on their grid, or anywhere else."""

from dataclasses import replace

from rbfcore import Wall
from rbfcore.frontend import Floats, Progress

from .arrays import Findings
from .fitted import Fitted, OutputSettings, StressOutputSettings
from .grid import Places
from .image_source import ImageSource


class FitSource(ImageSource):
    def fitted(self) -> Fitted:
        """Kept until what it depends on changes."""
        raise NotImplementedError

    def findings(self) -> Findings:
        """What holds wherever it is sampled."""
        return self.fitted().findings

    def origin(self) -> "FitSource":
        """The algorithm that made or read the fit."""
        return self

    def walls(self) -> list[Wall]:
        """Those of the fit, where they are still known."""
        return []

    def sample(self, places: Places, report: Progress, errors: bool = False) -> dict[str, Floats]:
        """The arrays that are ticked, and with `errors` the standard errors in any case."""
        wanted = self.settings(OutputSettings)
        if errors:
            wanted = replace(wanted, compute_standard_errors=True)
        slopes = self._settings.get(StressOutputSettings, StressOutputSettings())
        return self.fitted().sample(places, wanted, slopes.compute_stress_gradient, report)
