"""The formats. Each module has ``recognises(source)``, which is cheap, and ``load(source)``."""

from pathlib import Path
from types import ModuleType

from ...errors import InputError
from ..options import Options
from ..paths import Entry, PathLike, is_vector_file
from ..source import Source
from ..table import Table, Unrecognised
from . import (
    davis,
    delimited,
    empty,
    flowtracks,
    hdf5,
    matlab,
    myptv,
    numpy_files,
    openlpt,
    ptv_is,
    tecplot,
    tractrac,
    trajpoint,
    tsi,
    xuap,
)

# The particular before the general.
_FORMATS: tuple[ModuleType, ...] = (
    *(numpy_files, flowtracks, hdf5, matlab),
    *(empty, tsi, davis, tecplot),
    *(ptv_is, xuap, trajpoint, myptv, openlpt, tractrac, delimited),
)
_FOREIGN = {
    b"PK": "a zip archive or a spreadsheet. Unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save it as CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"#!TDV": "a binary Tecplot file. Export it as ASCII",
    b"\x80": "a pickle, which can run code and is never opened. Save the arrays as .npz",
}


def load(source: Source) -> Table:
    return _format_of(source).load(source)


def can_read(path: PathLike) -> bool:
    """Does this one file look like particle data? Only its start or its index is looked at.

    True is no promise: the file may be damaged, or need its columns or units named,
    and `read` then says so.
    """
    try:
        file = Path(path)
        if not file.is_file():
            return False
        source = Source(Entry(file.parent if is_vector_file(file, Options()) else file), Options())
        module = _format_of(source)
        return not hasattr(module, "holds_particles") or bool(module.holds_particles(source))
    except (InputError, OSError):
        return False


def _format_of(source: Source) -> ModuleType:
    for module in _FORMATS:
        if module.recognises(source):
            return module
    for mark, kind in _FOREIGN.items():
        if source.start.startswith(mark):
            raise Unrecognised(f"the file is {kind}.")
    raise Unrecognised(
        "the file is damaged, or holds no particles in a known format. Save them as a text table "
        "with the columns x y z u v w, or as a MATLAB, NumPy or HDF5 file."
    )
