"""NetCDF: classic through SciPy, and version 4 through h5py. Each node of an array is a sample."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import names
from ..options import Options
from ..source import Source
from ..table import Table
from . import grids, hdf5
from .hdf5_values import as_comments, text, unit_in, values
from .named_arrays import has_positions, opening
from .trees import tables_of

_CLASSIC = (b"CDF\1", b"CDF\2")
# What the library leaves where nothing was written, unless _FillValue says otherwise.
_UNWRITTEN = {
    **{"i2": -32767, "i4": -2147483647, "i8": -9223372036854775806},
    **{"u2": 65535, "u4": 4294967295, "u8": 18446744073709551614},
    **{"f4": 9.969209968386869e36, "f8": 9.969209968386869e36},
}
_SECONDS = {"days": 86400.0, "nanoseconds": 1e-9}  # the calendar's units that `units` lacks
_TRACKS = set().union(*names.SCALARS["track_id"]) - {"id"} | {"trajectories", "tracks"}


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    data: Any
    attributes: Mapping[str, Any]


def recognises(source: Source) -> bool:
    if not hdf5.recognises(source) or not hdf5.installed():
        return source.start.startswith(_CLASSIC)
    with hdf5.opened(source) as file:
        first = (item for item in hdf5.items(file, 20).values() if item is not None)
        return "_NCProperties" in file.attrs or any("_Netcdf4Dimid" in i.attrs for i in first)


def holds_particles(source: Source) -> bool:
    if not source.start.startswith(_CLASSIC):
        return hdf5.holds_particles(source)
    from scipy.io import netcdf_file

    with opening("NetCDF"), netcdf_file(source.path, mmap=True) as file:
        is_grid = any(hasattr(variable, "coord_min") for variable in file.variables.values())
        return is_grid or has_positions(list(file.variables))


def load(source: Source) -> list[Table]:
    if not source.start.startswith(_CLASSIC):
        with hdf5.opened(source) as file:
            tree = _group(file, source.options)
        return hdf5.with_attributes(tables_of("NetCDF", tree, source.options), source)
    from scipy.io import netcdf_file

    with opening("NetCDF"), open(source.path, "rb") as stream:
        file = netcdf_file(stream, mmap=False)
        found = {
            k: Variable(v.dimensions, v.data, v._attributes) for k, v in file.variables.items()
        }
        tree = _columns(found, source.options)
    tables = tables_of("NetCDF", tree, source.options)
    for table in tables:
        table.comments += as_comments(file._attributes)
    return tables


def _group(group: Any, options: Options) -> dict[str, Any]:
    found = hdf5.items(group)
    groups = {name: _group(item, options) for name, item in found.items() if hdf5.is_group(item)}
    datasets = {name: item for name, item in found.items() if name not in groups}
    # A coordinate may belong to a group further up.
    scales = {_name(axis[0]): axis[0] for d in datasets.values() for axis in d.dims if len(axis)}
    variables = {}
    for name, item in (scales | datasets).items():
        if not text(item.attrs.get("NAME")).startswith("This is a netCDF dimension but not"):
            dimensions = tuple(_name(axis[0]) if len(axis) else name for axis in item.dims)
            variable = Variable(dimensions, values(item), item.attrs)
            variables[name.removeprefix("_nc4_non_coord_")] = variable
    return _columns(variables, options) | groups


def _name(item: Any) -> str:
    return str(item.name).rpartition("/")[2]


def _decoded(name: str, variable: Variable) -> tuple[str, Any]:
    """The label with its unit, and the true values, with NaN for those that are missing."""
    data, attributes = variable.data, variable.attributes
    if data is None or data.dtype.kind not in "fiu":
        return name, None
    data = data.astype(data.dtype.newbyteorder("="))
    fill = attributes.get("_FillValue", _UNWRITTEN.get(data.dtype.str[1:], ()))
    marks = [*np.ravel(fill), *np.ravel(attributes.get("missing_value", ()))]
    kind = data.dtype if data.dtype.kind == "f" else None
    missing = np.isin(data, np.array([mark for mark in marks if not text(mark)], kind))
    if text(attributes.get("_Unsigned")) == "true":
        data = data.view(data.dtype.str.replace("i", "u"))
    else:
        low, high = attributes.get("valid_range", (-np.inf, np.inf))
        missing |= data < attributes.get("valid_min", low)
        missing |= data > attributes.get("valid_max", high)
    if "scale_factor" in attributes or "add_offset" in attributes:
        data = data.astype(float) * np.squeeze(attributes.get("scale_factor", 1))
        data = data + np.squeeze(attributes.get("add_offset", 0))
    if missing.any():
        data = np.where(missing, np.nan, data)
    unit = re.sub(" since .*", "", unit_in(attributes)).replace("**", "^").strip()
    if unit in _SECONDS:
        data, unit = data * _SECONDS[unit], "s"
    return f"{name} [{unit}]" if unit else name, np.asarray(data)


def _grid_axes(variables: dict[str, Variable]) -> dict[str, Variable]:
    """PIVview gives a grid by its corners, as attributes of the velocity."""
    velocity = variables.get("velocity")
    if not velocity or "coord_min" not in velocity.attributes or has_positions(variables):
        return {}
    unit = {"units": velocity.attributes.get("coord_units")}
    axes = list(zip(velocity.dimensions, velocity.data.shape, strict=True))[-2::-1]
    corners = (velocity.attributes[key] for key in ("coord_min", "coord_max"))
    return {
        name: Variable((dimension,), np.linspace(float(low), float(high), size), unit)
        for name, (dimension, size), low, high in zip("xyz", axes, *corners, strict=False)
    }


def _owners(variables: dict[str, Variable], nodes: tuple[str, ...]) -> dict[str, Any]:
    """For CF's ragged arrays: the dimension of the tracks, and each sample's place along it."""
    found = {}
    for variable in variables.values():
        if (text(variable.attributes.get("sample_dimension")),) == nodes:
            counts = variable.data.astype(np.int64)
            found[variable.dimensions[0]] = np.repeat(np.arange(len(counts)), counts)
        elif variable.dimensions == nodes and "instance_dimension" in variable.attributes:
            places = np.nan_to_num(_decoded("", variable)[1], nan=-1)
            found[text(variable.attributes["instance_dimension"])] = places.astype(np.int64)
    return found


def _columns(variables: dict[str, Variable], options: Options) -> dict[str, Any]:
    """Each variable, spread over the dimensions of the positions and velocities."""
    arrays: dict[str, tuple[tuple[str, ...], Any]] = {}
    variables = variables | _grid_axes(variables)
    keys = names.keys(variables)
    for name, variable in variables.items():
        label, data = _decoded(name, variable)
        dimensions = variable.dimensions
        axes = [i for i, n in enumerate(np.shape(data)) if n in (2, 3)]
        axes = [i for i in axes if not names.is_known(dimensions[i])]
        if axes and len(dimensions) > 1 and grids.is_vector(name, keys):
            rest = dimensions[: axes[-1]] + dimensions[axes[-1] + 1 :]
            for index, component in enumerate(np.moveaxis(data, axes[-1], 0)):
                arrays[f"{label}:{index}"] = rest, component
        else:
            arrays[label] = dimensions, data
    by_hand = names.keys(name for name in options.roles.values() if isinstance(name, str))
    wanted = [k for k in arrays if names.is_known(k) or names.parse(k).key in by_hand]
    candidates = [arrays[label] for label in wanted if arrays[label][1] is not None]
    if not candidates:
        return {label: data for label, (_, data) in arrays.items()}
    nodes, leading = max(candidates, key=lambda found: (found[1].ndim, found[1].size))
    owners = _owners(variables, nodes)
    spans = dict(zip(nodes, leading.shape, strict=True))
    spans |= {dimension: places.max(initial=-1) + 1 for dimension, places in owners.items()}
    for dimension, size in spans.items():
        key = names.parse(dimension).key
        if key in _TRACKS or dimension in owners:
            ids = [k for k in arrays if names.parse(k).key in _TRACKS | {"id"}]
            if all(arrays[k][1] is None for k in ids) and (len(spans) > 1):
                arrays = {f"{k} name" if k in ids else k: v for k, v in arrays.items()}
                arrays["track_id"] = (dimension,), np.arange(size)
        elif key in ("t", "time", "frame") and not keys & {"t", "time", "frame"}:
            arrays["frame"] = (dimension,), np.arange(size)

    def spread(label: str, dimensions: tuple[str, ...], data: Any) -> Any:
        if data is not None and len(dimensions) == 1 and dimensions[0] in owners:
            places = owners[dimensions[0]]
            return data[places] if np.all(places >= 0) else np.append(data, np.nan)[places]
        if data is None or len(set(dimensions) & set(nodes)) < len(dimensions):
            return None
        if not dimensions and label not in wanted:
            return None
        data = data.transpose([dimensions.index(d) for d in nodes if d in dimensions])
        shape = [spans[d] if d in dimensions else 1 for d in nodes]
        return np.broadcast_to(data.reshape(shape), leading.shape).ravel()

    return {label: spread(label, *found) for label, found in arrays.items()}
