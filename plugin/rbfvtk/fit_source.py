"""What the algorithms that hold a fit share: its arrays on their grid, or anywhere else."""

from dataclasses import replace

import numpy as np

from rbfcore import Wall
from rbfcore.frontend import Floats, Progress

from .arrays import Findings
from .cache import Cache
from .fitted import Fitted, OutputSettings, StressOutputSettings, Wanted
from .further import FurtherOutput, phase_averages
from .grid import Grid, GridSettings, Places
from .image import valid_nodes
from .image_source import ImageSource


class FitSource(ImageSource):
    def __init__(self, inputs: int) -> None:
        super().__init__(inputs)
        self._steady: Cache[dict[str, Floats]] = Cache()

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
        groups = OutputSettings, StressOutputSettings, FurtherOutput
        fitted, wanted = self.fitted(), Wanted(*(self._settings.get(g, g()) for g in groups))
        if errors:
            wanted = wanted._replace(output=replace(wanted.output, compute_standard_errors=True))
        if not self.is_periodic():
            return fitted.sample(places, wanted, report)
        if isinstance(places, Grid):  # an animation asks for the same nodes at each phase
            key = fitted, wanted, self.settings(GridSettings), places.extent
            steady = self._steady.get(key, lambda: fitted.sample(places, wanted, report))
            arrays = {name: values.copy() for name, values in steady.items()}
        else:
            arrays = fitted.sample(places, wanted, report)
        arrays |= fitted.wave(places, valid_nodes(arrays), np.radians(self.phase()), wanted, report)
        return arrays | phase_averages(arrays, self.quantities().flow.compute_vorticity)
