"""RBF Profile."""

import json
from dataclasses import asdict, dataclass
from numbers import Integral

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkTable

from rbfcore import InputError
from rbfcore.frontend import Floats, format_point, option

from .. import ranks
from ..arrays import add_arrays, add_findings, named_arrays
from ..chart import band_columns, chart_of, telling_columns
from ..components import column_names, columns_of
from ..image import MASK
from ..settings import AUTOMATIC
from ..summary import summarise
from .follower import Follower

MOST_POINTS = 100_000  # far more than a chart can show
# They would bury the rest in the panel's list, and can still be named in a script.
UNLISTED = ("StandardError", "Gradient", "Divergence", "Resolution", "Residual")


@dataclass(frozen=True)
class LineSettings:
    point1: tuple[float, ...] = (0.0, 0.0, 0.0)
    point2: tuple[float, ...] = (1.0, 0.0, 0.0)
    number_of_points: int = 201
    components: str = AUTOMATIC  # names of columns, with commas between


class RBFProfile(Follower):
    """A fit's exact values along a line, as a table and as a chart with error bands."""

    LABEL = "RBF Profile"
    SETTINGS = (LineSettings,)

    def __init__(self) -> None:
        super().__init__(1, "vtkTable")

    def SetComponentStatus(self, name: str, is_shown: int) -> None:
        others = [other for other in self._chosen() if other != name]
        self.SetComponents(", ".join(others + [name] * bool(is_shown)))

    def RemoveAllComponents(self) -> None:
        self.SetComponents("")

    def offers(self, name: str) -> list[str]:
        """Each name, followed by whether it is ticked."""
        image, chosen = self.GetInputDataObject(0, 0), self._chosen()
        arrays = named_arrays(image.GetPointData()) if image and image.IsA("vtkDataSet") else {}
        columns = [
            column
            for key, array in arrays.items()
            if not key.startswith("vtk") and not key.endswith(UNLISTED)
            for column in column_names(key, array.GetNumberOfComponents())
        ]
        names = dict.fromkeys([AUTOMATIC, *columns, *chosen])
        return [text for key in names for text in (key, str(int(key in chosen)))]

    def compute(self) -> vtkTable:
        fitted, points, table = self.source().fitted(), self._line(), vtkTable()
        if ranks.rank() > 0:  # every rank has the whole fit, and a line is no work to share
            return table
        arrays, valid = self.evaluate(points, errors=True)
        if not valid.any():
            raise InputError(self.outside("The line"))
        distance = np.linalg.norm(points - points[0], axis=1)
        ordered = dict(sorted(arrays.items(), key=lambda item: _rank(item[0])))
        columns = {"Distance": distance, **dict(zip("XYZ", points.T, strict=True))}
        columns |= columns_of(ordered)
        shown = self._shown(columns, fitted.layout.components)
        add_arrays(table.GetRowData(), columns | band_columns(columns, shown))
        add_arrays(table.GetRowData(), {MASK: valid.astype(np.int32)})
        found = self.source().findings() | {"ValidFraction": float(valid.mean())}
        ends = " to ".join(map(format_point, points[[0, -1]]))
        summary = summarise(found, [("Line", f"{ends}, {valid.mean():.1%} valid")])
        chart = json.dumps(asdict(chart_of(columns, shown, found)))
        add_findings(table, found | {"Summary": summary, "Chart": chart})
        return table

    def _line(self) -> Floats:
        settings = self.settings(LineSettings)
        ends, count = np.array([settings.point1, settings.point2], float), settings.number_of_points
        if not np.isfinite(ends).all() or (ends[0] == ends[1]).all():
            raise InputError(
                "The line has no length: give two different, finite ends. They are "
                f"{format_point(ends[0])} and {format_point(ends[1])}."
            )
        if not (isinstance(count, Integral) and 2 <= count <= MOST_POINTS):
            raise InputError(f"{option('number_of_points')} is {count}: give 2 to {MOST_POINTS:,}.")
        return np.linspace(*ends, count)

    def _chosen(self) -> list[str]:
        return self.settings(LineSettings).components.replace(",", " ").split()

    def _shown(self, columns: dict[str, Floats], measured: list[int]) -> list[str]:
        chosen = self._chosen()
        if unknown := [name for name in chosen if name != AUTOMATIC and name not in columns]:
            raise InputError(
                f"The fit has no {unknown[0]!r}: take it out of {option('components')}, or ask the "
                f"fit's filter for it. There are {', '.join(list(columns)[4:])}."
            )
        usual = telling_columns(columns, measured) if AUTOMATIC in chosen or not chosen else []
        return list(dict.fromkeys(usual + [name for name in chosen if name != AUTOMATIC]))


def _rank(array: str) -> int:
    """What people plot comes first."""
    first = ["Pressure", "MeanVelocity", "ReynoldsStress", "TKE"]
    name = array.removesuffix("StandardError")
    return first.index(name) if name in first else len(first)
