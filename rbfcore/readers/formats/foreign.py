"""Formats that we know but do not read: each is named, with what to do."""

import re
from typing import NoReturn

from ...storage import archive as storage
from .. import packing
from ..source import Source
from ..table import Unrecognised
from .numpy_files import first_member

VTK = "one of VTK's: open it with ParaView's own readers. The rbfstats command opens it too"
_MARKS = {
    rb"(\xef\xbb\xbf)?\s*(# vtk DataFile|(<[?!][^>]*>\s*)*<VTKFile)": VTK,
    rb"#!TDV|#!SZPLT": "a binary Tecplot file: export it as ASCII",
    rb"\xd0\xcf\x11\xe0": "an Office file, such as an .xls sheet: save it as .xlsx or CSV",
    rb"CDF\x05": "NetCDF of the CDF-5 kind: convert it with 'nccopy -k netCDF-4'",
    rb"\x0e\x03\x13\x01": "HDF4: convert it with h4toh5",
    rb"ARROW1\0|FEA1\0": "an Arrow or Feather file: save it as Parquet or CSV",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "packed by 7-Zip, RAR or Zstandard: unpack it first",
}
_DAVIS = (".vc7", ".im7", ".imx", ".set", ".ims")


def is_fit(source: Source) -> bool:
    if not b"PK\3\4".startswith(source.start[:4]):
        return False
    if members := packing.index(source.path):
        return f"{storage.HEADER}.npy" in members
    return source.path.suffix.lower() == ".rbf" or first_member(source) == b"a0.npy"


def refuse_known(source: Source) -> None:
    """Before any reader looks, as some of these could pass for a table or for arrays."""
    for mark, kind in _MARKS.items():
        if re.match(mark, source.start):
            refuse_as(kind)
    if source.path.suffix.lower() == ".vtkhdf":  # its content tells only where there is h5py
        refuse_as(VTK)
    if packing.is_tar(source.start):
        refuse_as("a tar archive: unpack it first")
    if source.path.suffix.lower() in _DAVIS and source.layout is None:
        refuse_as(
            "one of DaVis's own: export it from DaVis as Tecplot .dat. That serves for vectors "
            "and for tracks"
        )
    if not source.path.is_dir() and is_fit(source):
        if not packing.index(source.path):
            refuse_as("a saved fit that is cut short: copy or save it again")
        refuse_as("a saved fit, not particles: open it as a fit")


def refuse(source: Source) -> NoReturn:
    """After all readers have looked."""
    if source.start.startswith(b"\x80"):
        refuse_as("a pickle, which is never opened: save the arrays as .npz. A pickle can run code")
    if packing.codec(source.start):
        refuse_as("compressed twice: unpack it first")
    if packing.members(source.path):
        refuse_as("a zip archive: name it alone, or unpack it")
    if packing.index(source.path):
        refuse_as("an office document: save it as .xlsx or CSV. It may be an .ods spreadsheet")
    if source.start.startswith((b"PK\3\4", b"PK\5\6")):
        refuse_as("empty or cut short: copy it again. It is a zip archive or a spreadsheet")
    refuse_as(
        "damaged, or of no known format: save the data as a text table. No particles were found "
        "in it. Give the table the columns x y z u v w, or save a MATLAB, NumPy or HDF5 file"
    )


def refuse_as(kind: str) -> NoReturn:
    raise Unrecognised(f"This file is {kind}.")
