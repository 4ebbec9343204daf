"""What a format makes of one file: its columns as they stand, and what the format knows of them."""

from dataclasses import dataclass, field

from ..errors import InputError
from ..numerics.arrays import Bools, Floats, Ints

# Up to this share of the rows may be faulty without changing what a column means. Real tracks have
# 3% of repeated times, while a column of another meaning disagrees in about half of its rows.
FEW_ROWS = 0.1


class FileError(InputError):
    """`places`, such as a table and a line, are kept apart until `Source.blamed` words them."""

    def __init__(self, problem: str, *places: str) -> None:
        super().__init__(problem)
        self.places = places


class Unrecognised(FileError):
    """Not a particle file, as far as can be told. Such files may lie beside the data."""


def where(*places: object) -> str:
    """A message's last sentence: a path in front would push the remedy out of ParaView's sight."""
    return f"The file is {', '.join(map(str, places))}."


@dataclass
class Remarks:
    """Sentences for the user: see `Cloud.notes` and `Cloud.warnings`."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass
class Table:
    format: str
    names: list[str]
    columns: list[Floats | None]  # None for a column of text
    length_unit: str | None = None  # the format's own, for names that state none
    velocity_unit: str | None = None
    false_rows: dict[str, Bools] = field(default_factory=dict)  # by reason
    # Banners, comments and attributes, which may state units or the meanings of a flag's values.
    comments: list[str] = field(default_factory=list)
    set_aside: str | None = None  # why its rows are left out, unless nothing else is read
    part: str = ""  # its name, in a file of several tables; a number in it is the frame
    links: tuple[Ints, Ints] | None = None  # rows in the previous and next frame; negative: none
    one_frame: bool = False  # the format has a file per frame, numbered in its name
    own_ids: bool = False  # track ids never carry over to another file
    remarks: Remarks = field(default_factory=Remarks)

    def __getitem__(self, name: str) -> Floats:
        column = self.columns[self.names.index(name)]
        if column is None:
            raise InputError(f"Column {name!r} holds text, not numbers: export the file again.")
        return column

    def add(self, name: str, column: Floats) -> None:
        self.names.append(name)
        self.columns.append(column)


def unnamed(count: int) -> list[str]:
    """Names for columns that have none."""
    return [f"column {index}" for index in range(count)]
