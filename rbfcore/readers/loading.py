"""Each rank reads its share of the files, and all learn what every file holds."""

import numpy as np

from ..errors import InputError
from ..parallel.team import Team
from . import formats, packing, parts
from .interpreting import interpret
from .options import Options
from .paths import README, Entry, family_of, pattern_of
from .piece import Facts, Piece
from .source import Source
from .table import Remarks, Table, Unrecognised

_COST_OF_OPENING = 50_000  # a file costs about as much time as this many bytes of it


def load_all(
    entries: list[Entry], options: Options, team: Team, remarks: Remarks
) -> tuple[list[Piece], list[Facts]]:
    """This rank's pieces, and the facts of all ranks' pieces, in order."""
    pieces: list[Piece] = []
    strangers: list[tuple[Entry, str]] = []
    _name_skipped(entries, remarks)
    share = _share([entry for entry in entries if not entry.skipped], team)
    with packing.Archives() as archives:
        for done, entry in enumerate(share):
            team.report(done / len(share))
            source = Source(entry, options, archives)
            try:
                with source.blamed():
                    pieces += _pieces(formats.load(source), entry, options)
            except Unrecognised as error:
                if entry.named:
                    raise InputError(str(error)) from None
                strangers.append((entry, str(error)))
    gathered = team.gather(([piece.facts for piece in pieces], strangers))
    facts = [fact for found, _ in gathered for fact in found]
    _pass_over([stranger for _, found in gathered for stranger in found], facts, remarks)
    _check_one_format([fact for fact in facts if fact.rows and not fact.entry.named])
    return pieces, facts


def _pieces(tables: list[Table], entry: Entry, options: Options) -> list[Piece]:
    if len(tables) == 1:
        return [interpret(tables[0], entry, options)]
    by_name = {table.part: table for table in tables}
    entries = parts.entries(entry, list(by_name))

    def piece(name: str) -> Piece:
        table, own = by_name[name], entries[name]
        return interpret(table, own, parts.mark_track(table, own.frame, options))

    pieces, warnings = parts.read_each(entries, piece)
    warnings += parts.of_unlike([name for name in pieces if pieces[name].facts.rows])
    for found in pieces.values():
        found.facts.remarks.warnings += warnings
    return list(pieces.values())


def _name_skipped(entries: list[Entry], remarks: Remarks) -> None:
    for reason in dict.fromkeys(entry.skipped for entry in entries if entry.skipped):
        found = parts.listed(entry.path.name for entry in entries if entry.skipped == reason)
        remarks.warnings.append(f"Not read, as they are {reason}: {found}.")


def _share(entries: list[Entry], team: Team) -> list[Entry]:
    """Consecutive files, so that the ranks' rows in rank order are those of a serial read."""
    cost = np.array([entry.size + _COST_OF_OPENING for entry in entries], dtype=float)
    owners = ((np.cumsum(cost) - cost / 2) / cost.sum() * team.size).astype(np.int64)
    owners[0] = 0
    return [entry for entry, owner in zip(entries, owners, strict=True) if owner == team.rank]


def _pass_over(strangers: list[tuple[Entry, str]], facts: list[Facts], remarks: Remarks) -> None:
    """A README may lie among the data. But a file that is named like the data is a lost frame."""
    if not strangers:
        return
    if not any(fact.rows for fact in facts):
        largest = max(strangers, key=lambda stranger: stranger[0].size)[1]
        raise InputError(" ".join([largest, *remarks.warnings]))  # these name what was skipped
    patterns = {family_of(fact.entry.path) for fact in facts if fact.rows}
    for entry, message in strangers:
        if family_of(entry.path) in patterns:
            raise InputError(message)
    kinds = list(dict.fromkeys(pattern_of(entry.path) for entry, _ in strangers))
    passed = f"passed over ({len(strangers):,}): {', '.join(kinds)}."
    if all(README.match(kind) for kind in kinds):
        remarks.notes.append(
            f"Files not recognised as particle data were {passed} Read one alone to see why."
        )
    else:
        remarks.warnings.append(
            "Some files were not recognised as particle data: read one alone to see why. "
            f"They were {passed}"
        )


def _check_one_format(facts: list[Facts]) -> None:
    kinds = {fact.format: pattern_of(fact.entry.path) for fact in facts}
    if len(kinds) > 1:
        listed = ", ".join(f"{pattern} ({format})" for format, pattern in kinds.items())
        raise InputError(
            "The folder holds several formats: choose one by its name or pattern. They may be the "
            f"same particles twice: {listed}. The folder is {facts[0].entry.path.parent}."
        )
