"""What the algorithms that hold a fit share: its arrays on their grid, or anywhere else."""

from dataclasses import replace

from rbfcore.frontend import Floats, Progress

from .fitted import Fitted, OutputSettings, StressOutputSettings
from .grid import Places
from .image_source import ImageSource


class FitSource(ImageSource):
    def fitted(self) -> Fitted:
        """Kept until what it depends on changes."""
        raise NotImplementedError

    def sample(self, places: Places, report: Progress, errors: bool = False) -> dict[str, Floats]:
        """The arrays that are ticked, and with `errors` the standard errors in any case."""
        wanted = self.settings(OutputSettings)
        if errors:
            wanted = replace(wanted, compute_standard_errors=True)
        slopes = self._settings.get(StressOutputSettings, StressOutputSettings())
        return self.fitted().sample(places, wanted, slopes.compute_stress_gradient, report)
