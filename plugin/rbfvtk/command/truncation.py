"""Refuses a file that is cut short, where VTK's reader would give a part of it or crash."""

import os
import re
from collections import Counter
from pathlib import Path
from typing import BinaryIO

from rbfcore import InputError

from . import ply

XML = re.compile(r"\.(p?vt[puisrt]|vtmb?|vtp[dc])")
UNFINISHED_LINE = "its last line has no line break; if the file is whole, add one"


def check_whole(path: Path) -> None:
    """Raises InputError for an XML, STL, PLY or OBJ file that ends early."""
    suffix = path.suffix.lower()
    checks = {".stl": _check_stl, ".obj": _check_obj, ".ply": _check_ply}
    if (check := _check_xml if XML.fullmatch(suffix) else checks.get(suffix)) is None:
        return
    try:
        with path.open("rb") as file:
            check(file)
    except OSError as error:
        raise InputError(f"Cannot open {path} ({error.strerror}): check its permissions.") from None
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"The file is cut short: export or copy it again. {path} is damaged ({error})."
        ) from None


def _tail(file: BinaryIO) -> bytes:
    file.seek(max(file.seek(0, os.SEEK_END) - 4096, 0))
    return file.read()


def _check_xml(file: BinaryIO) -> None:
    if b"</VTKFile>" not in _tail(file):
        raise ValueError("it lacks </VTKFile>")


def _check_stl(file: BinaryIO) -> None:
    """The header of a binary file may begin with "solid" too, so its zero bytes tell it."""
    start = file.read(256)
    if b"\0" not in start:
        last_line = _tail(file).strip(b" \t\r\n\0\x1a").splitlines()[-1:]
        if not b"".join(last_line).lower().replace(b" ", b"").strip().startswith(b"endsolid"):
            raise ValueError("it does not end with endsolid")
        return
    stated = int.from_bytes(start[80:84], "little")
    held, rest = divmod(file.seek(0, os.SEEK_END) - 84, 50)
    # Some programs leave the count at 0, and some pad the file.
    if held < stated or (rest and held != stated):
        raise ValueError(f"it holds {max(held, 0):,} whole triangles of {stated:,}")


def _check_ply(file: BinaryIO) -> None:
    form, elements = ply.read_header(file)
    if form != "ascii":
        if ply.binary_size(data := file.read(), form, elements) > len(data):
            raise ValueError("it holds fewer vertices or faces than its header states")
        return
    lines, stated = [line for line in file if line.strip()], sum(e.records for e in elements)
    if len(lines) < stated:
        raise ValueError(f"it holds {len(lines):,} vertices and faces of {stated:,}")
    if stated and not lines[stated - 1].endswith(b"\n"):
        raise ValueError(UNFINISHED_LINE)


def _check_obj(file: BinaryIO) -> None:
    """The format has neither counts nor an end mark, so this looks for what a cut leaves behind."""
    text = file.read().replace(b"\\\r\n", b" ").replace(b"\\\n", b" ")
    count, cells, ends_in_cell = 0, [], False
    for line in text.splitlines():
        key, *words = line.partition(b"#")[0].split() or [b""]
        if key == b"v":
            count, ends_in_cell = count + 1, False
        elif key in (b"f", b"l", b"p"):
            numbers = [int(word.partition(b"/")[0]) for word in words]
            cells.append([n if n > 0 else count + 1 + n for n in numbers])
            ends_in_cell = True
    if not ends_in_cell:
        raise ValueError("no face follows its last vertex")
    unused = count - len({number for cell in cells for number in cell})
    is_unfinished = key in (b"f", b"l", b"p") and not text.endswith((b"\n", b"\r"))
    if (unused > 0 or is_unfinished) and not _is_closed(cells):
        stray = f"no face uses {unused:,} of its vertices; if the file is whole, export it as STL"
        raise ValueError(stray if unused else UNFINISHED_LINE)


def _is_closed(faces: list[list[int]]) -> bool:
    edges = Counter(frozenset((face[i - 1], face[i])) for face in faces for i in range(len(face)))
    return min(map(len, faces)) > 2 and all(count % 2 == 0 for count in edges.values())
