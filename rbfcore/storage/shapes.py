"""Checks that the arrays of a saved fit are finite, and have the shapes of docs/saved-fits.md."""

from collections.abc import Callable
from math import comb
from typing import Any, NamedTuple

import numpy as np

from ..cloud.folds import FOLDS
from ..regression.solution import Solution
from ..tensors import SIZE_OF_PACKED
from .schema import RECORDS, name_of


class Sizes(NamedTuple):
    """Of the field that a record belongs to."""

    d: int = 0  # coordinates
    local: int = 0  # those that are not flat
    c: int = 0  # components

    def terms(self, degree: int) -> int:
        return comb(degree + self.local, self.local)


class Indices(NamedTuple):
    """So many integers, from 0 to under `stop`."""

    length: int
    stop: float = np.inf


Shapes = dict[str, tuple[int, ...] | Indices]


def check_shapes(item: Any, sizes: Sizes | None = None) -> None:
    """Raises ValueError if a record in this tree has an array of a wrong shape, or not finite."""
    if isinstance(item, tuple):
        for part in item:
            check_shapes(part, sizes)
    elif (name := name_of(item)) is not None:
        if isinstance(item, Solution):
            sizes = Sizes(item.bounds.shape[1], len(item.frame.axes), item.components)
        for _, key in RECORDS[name].items():
            check_shapes(getattr(item, key.attribute), sizes)
        expected = SHAPES[name](item, sizes or Sizes()) if name in SHAPES else {}
        for attribute, shape in expected.items():
            if not _is_sound(np.asarray(getattr(item, attribute)), shape):
                raise ValueError(f"`{attribute}` of a {name} has wrong numbers or a wrong shape")


def _is_sound(array: np.ndarray, shape: tuple[int, ...] | Indices) -> bool:
    if isinstance(shape, Indices):
        is_listed = array.dtype.kind in "iu" and array.shape == (shape.length,)
        return is_listed and bool(((array >= 0) & (array < shape.stop)).all())
    return array.dtype.kind in "biuf" and array.shape == shape and bool(np.isfinite(array).all())


# For each record `r`, the shapes that its arrays and numbers must have.


def _wave(r: Any, s: Sizes) -> Shapes:
    return {"table": (len(r.terms), 2 * len(r.numbers))}


def _formula(r: Any, s: Sizes) -> Shapes:
    if r.name == "sum":
        return {"table": (len(r.parts),)}
    if r.name in ("coherent stress", "total stress"):  # two rows for each harmonic
        return {"table": (len(r.table) // 2 * 2, len(r.parts) - (r.name == "total stress"))}
    return {}


def _field(r: Any, s: Sizes) -> Shapes:
    return {"bounds": (2, s.d), "units": (s.c,), "level": ()}


def _frame(r: Any, s: Sizes) -> Shapes:
    return {"origin": (s.d,), "axes": (s.local, s.d), "scale": (), "thickness": ()}


def _support(r: Any, s: Sizes) -> Shapes:
    count = len(r.keys)
    grid: Shapes = {"box": (2, s.local), "low": (s.local,), "voxel": (), "shape": Indices(s.local)}
    voxels = {"keys": Indices(count, r.shape.prod()), "folds": Indices(count, 2**FOLDS)}
    return grid | voxels | {"centres": (count, s.local), "radii": (count,)}


def _sides(r: Any, s: Sizes) -> Shapes:
    facets, marks, sites = len(r.origins), len(r.marks), len(r.sites)
    return {
        "origins": (facets, s.local),
        "axes": (facets, 3, s.local),
        "shapes": (facets, 3),
        "marks": (marks, s.local),
        "owners": Indices(marks, facets),
        "site_of": Indices(marks, sites),
        **dict.fromkeys(("sites", "normals"), (sites, s.local)),
        **dict.fromkeys(("skins", "depths"), (sites,)),
        **dict.fromkeys(("radii", "dry"), (sites, 2)),
    }


def _fit(r: Any, s: Sizes) -> Shapes:
    floor = (s.c,) if np.ndim(r.error_floor) else ()
    roots = Indices(len(r.roots), len(r.layers))
    return {"error_factor": (), "error_floor": floor, "roots": roots}


def _box_layer(r: Any, s: Sizes) -> Shapes:
    count, columns = len(r.patches), s.c * (1 + FOLDS if r.noise is None else 1)
    return {
        "patches": Indices(count, r.lattice.shape.prod()),
        "coefficients": (count, columns, s.terms(r.lattice.degree)),
        "lengths": (count,),
    }


def _noise(r: Any, s: Sizes) -> Shapes:
    """Its layer checks the number of cells."""
    return {"coefficients": (r.shape[0], FOLDS * s.c, s.terms(r.degree))}


def _rounded_noise(r: Any, s: Sizes) -> Shapes:
    return {"digits": (s.terms(r.degree), r.shape[0], FOLDS, s.c), "steps": (r.shape[0], s.c, s.c)}


def _lattice(r: Any, s: Sizes) -> Shapes:
    line = (s.local,)
    return {"axes": line * 2, "low": line, "spacing": line, "shape": Indices(s.local)}


def _sphere_layer(r: Any, s: Sizes) -> Shapes:
    count, terms = len(r.centres), int(r.edges[-1])
    return {
        "centres": (count, s.local),
        "radius": (),
        "sharpness": (),
        "sites": (s.local, terms if r.degree < 0 else 0),
        "edges": Indices(count + 1, terms + 1),
        "coefficients": (s.c * (1 + FOLDS), terms),
    }


def _bin_layer(r: Any, s: Sizes) -> Shapes:
    count, rows = len(r.folds), s.local + SIZE_OF_PACKED[s.c] + 1
    return {"radius": (), "table": (rows, count), "folds": Indices(count, FOLDS)}


SHAPES: dict[str, Callable[[Any, Sizes], Shapes]] = {
    "wave": _wave,
    "formula": _formula,
    "field": _field,
    "frame": _frame,
    "support": _support,
    "sides": _sides,
    "fit": _fit,
    "box layer": _box_layer,
    "noise": _noise,
    "rounded noise": _rounded_noise,
    "lattice": _lattice,
    "sphere layer": _sphere_layer,
    "bin layer": _bin_layer,
}
