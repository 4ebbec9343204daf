"""Formats that we know but do not read: each is named, with what to do."""

import re
from typing import NoReturn

from ... import storage
from .. import packing
from ..source import Source
from ..table import Unrecognised
from .numpy_files import first_member

VTK = "one of VTK's. ParaView's own readers and the rbfstats command open it"
_MARKS = {
    rb"(\xef\xbb\xbf)?\s*(# vtk DataFile|(<[?!][^>]*>\s*)*<VTKFile)": VTK,
    rb"#!TDV|#!SZPLT": "a binary Tecplot file. Export it as ASCII",
    rb"\xd0\xcf\x11\xe0": "an Office file such as an .xls spreadsheet. Save it as .xlsx or CSV",
    rb"CDF\x05": "NetCDF of the CDF-5 kind. Convert it with 'nccopy -k netCDF-4'",
    rb"\x0e\x03\x13\x01": "HDF4. Convert it with h4toh5",
    rb"ARROW1\0|FEA1\0": "an Arrow or Feather file. Save it as Parquet or CSV",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "packed by 7-Zip, RAR or Zstandard. Unpack it first",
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
        refuse_as("a tar archive. Unpack it first")
    if source.path.suffix.lower() in _DAVIS and source.layout is None:
        refuse_as("one of DaVis's own. Export the vectors or tracks from DaVis as Tecplot .dat")
    if not source.path.is_dir() and is_fit(source):
        if not packing.index(source.path):
            refuse_as("a saved fit that is cut short. Copy or save it again")
        refuse_as("a saved fit, not particles. Open it as a fit")


def refuse(source: Source) -> NoReturn:
    """After all readers have looked."""
    if source.start.startswith(b"\x80"):
        refuse_as("a pickle, which can run code and is never opened. Save the arrays as .npz")
    if packing.codec(source.start):
        refuse_as("compressed twice. Unpack it first")
    if packing.members(source.path):
        refuse_as("a zip archive. Name it alone, or unpack it")
    if packing.index(source.path):
        refuse_as("an office document, such as an .ods spreadsheet. Save it as .xlsx or CSV")
    if source.start.startswith((b"PK\3\4", b"PK\5\6")):
        refuse_as("a zip archive or a spreadsheet that is empty or cut short. Copy it again")
    refuse_as(
        "damaged, or holds no particles in a known format. Save them as a text table "
        "with the columns x y z u v w, or as a MATLAB, NumPy or HDF5 file"
    )


def refuse_as(kind: str) -> NoReturn:
    raise Unrecognised(f"the file is {kind}.")
