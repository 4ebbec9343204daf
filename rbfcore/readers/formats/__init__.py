"""The formats. Each module has ``recognises(source)``, which is cheap, and ``load(source)``.

That gives a `Table`, or a list of them, each with its `part`.
"""

from contextlib import suppress
from pathlib import Path
from types import ModuleType

from ...errors import InputError
from .. import packing
from ..options import Options
from ..paths import Entry, PathLike, expand, is_vector_file
from ..source import Source
from ..table import Table
from . import (
    dantec,
    davis,
    davis_text,
    delimited,
    empty,
    flowtracks,
    foreign,
    hdf5,
    lammps,
    matlab,
    myptv,
    netcdf,
    numpy_files,
    openlpt,
    openlpt_line,
    parquet,
    pivlab,
    proptv,
    ptv_is,
    tecplot,
    trackmate,
    trackmate_xml,
    tractrac,
    trajpoint,
    tsi,
    workbook,
    xuap,
)

# The particular before the general.
_FORMATS: tuple[ModuleType, ...] = (
    *(numpy_files, workbook, parquet, netcdf, flowtracks, proptv, hdf5, matlab),
    *(empty, trackmate_xml, openlpt_line, lammps, tsi, davis, tecplot),
    *(davis_text, ptv_is, xuap, trajpoint, myptv, openlpt, tractrac),
    *(trackmate, dantec, pivlab, delimited),
)
_MEMBERS_TO_TRY = 20
_INDEXED = (b"PK", b"PAR1", b"MATLAB", b"CDF\1", b"CDF\2")


def load(source: Source) -> list[Table]:
    found = _format_of(source).load(source)
    return found if isinstance(found, list) else [found]


def can_read(path: PathLike) -> bool:
    """Does this one file look like particle data? Only its start or its index is looked at.

    True is no promise: the file may be damaged, or need its columns or units named,
    and `read` then says so.
    """
    try:
        file = Path(path)
        if not file.is_file():
            return False
        if packing.members(file):
            entries = [entry for entry in expand(file, Options()) if not entry.skipped]
            return any(map(_holds_particles, entries[:_MEMBERS_TO_TRY]))
        return _holds_particles(Entry(file.parent if is_vector_file(file, Options()) else file))
    except (InputError, OSError):
        return False


def _holds_particles(entry: Entry) -> bool:
    source = Source(entry, Options(), start_only=True)
    with suppress(InputError), source.blamed():
        is_cut = source.path != entry.path and source.path.stat().st_size == packing.CHUNK
        if is_cut and (hdf5.recognises(source) or source.start.startswith(_INDEXED)):
            return not foreign.is_fit(source)  # the index cannot be reached from the start
        module = _format_of(source)
        return not hasattr(module, "holds_particles") or bool(module.holds_particles(source))
    return False


def _format_of(source: Source) -> ModuleType:
    foreign.refuse_known(source)
    for module in _FORMATS:
        if module.recognises(source):
            return module
    foreign.refuse(source)
