"""The arrays of one data set or table, picked by name."""

from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataSetAttributes

from rbfcore import InputError
from rbfcore.frontend import Bools, Floats, option

from ..arrays import named_arrays, to_numpy
from ..settings import AUTOMATIC
from . import names


class Arrays:
    """The columns of a table, or the point arrays of a data set."""

    def __init__(self, block: Any) -> None:
        self.attributes = block.GetRowData() if block.IsA("vtkTable") else block.GetPointData()
        self.by_name = named_arrays(self.attributes)
        self.count = block.GetNumberOfElements(block.ROW if block.IsA("vtkTable") else block.POINT)

    def named(self, *widths: int) -> list[str]:
        return [name for name, a in self.by_name.items() if a.GetNumberOfComponents() in widths]

    def is_geometry(self, name: str) -> bool:
        normals, texture = self.attributes.GetNormals(), self.attributes.GetTCoords()
        return any(array is not None and array.GetName() == name for array in (normals, texture))

    def are_results(self) -> bool:
        """Those of one of our filters."""
        return self.by_name.keys() >= {"MeanVelocity", "Gradient", "vtkValidPointMask"}

    def listing(self) -> str:
        return ", ".join(map(repr, self.by_name)) or "none"

    def pick(self, chosen: str, usual: set[str], keyword: str, *widths: int) -> str | None:
        label = option(keyword)
        if chosen == AUTOMATIC:
            return names.find(self.named(*widths), usual, label)
        if chosen not in self.by_name:
            raise InputError(
                f"{label} is {chosen!r}, which is not among the arrays: select one of "
                f"{self.listing()}."
            )
        if chosen not in self.named(*widths):
            raise InputError(
                f"{label} has {self.by_name[chosen].GetNumberOfComponents()} components: select an "
                f"array with {' or '.join(map(str, widths))}, instead of {chosen!r}."
            )
        return chosen

    def columns(
        self, chosen: list[str], families: list[tuple[str, ...]], letters: str
    ) -> dict[int, str]:
        """The name of each column that exists, by axis."""
        usual = names.usual_by_axis(self.named(1), chosen, families)
        picks = (
            self.pick(chosen[i], usual[i], f"{letters[i].lower()}_column", 1) for i in range(3)
        )
        found = {axis: name for axis, name in enumerate(picks) if name is not None}
        if len(set(found.values())) < len(found):
            raise InputError(
                f"A column is taken twice: select a different column for each of "
                f"{', '.join(letters)}. They are now {list(found.values())}."
            )
        return found

    def values(self, name: str) -> Floats:
        values = to_numpy(self.by_name[name])
        if len(values) != self.count:
            raise InputError(
                f"{name!r} has {len(values)} values for {self.count} points: give one per point."
            )
        return values

    def numbers(self, name: str) -> Floats:
        values = self.values(name)
        try:
            if values.dtype.kind == "U":
                values = np.where(np.char.strip(values) == "", "nan", values)
            return values.astype(float, copy=False)
        except ValueError as error:
            raise InputError(
                f"Column {name!r} holds text: check the reader's delimiter and headers. "
                f"The first fault is: {error}."
            ) from None

    def real_rows(self) -> Bools:
        """False for hidden and masked points, and for copies of another block's points."""
        real = np.ones(self.count, dtype=bool)
        if (ghosts := vtkDataSetAttributes.GhostArrayName()) in self.by_name:
            real &= self.numbers(ghosts) == 0
        if "vtkValidPointMask" in self.by_name:
            real &= self.numbers("vtkValidPointMask") != 0
        return real
