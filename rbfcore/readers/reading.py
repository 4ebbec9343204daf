"""`read`: find the files, load them, pool them, derive what is missing, and report."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..numerics.arrays import Floats
from ..parallel.team import Progress, Team
from ..wording import option
from . import cleaning, clock, numbering, unknown_flags
from .along_tracks import follow_tracks
from .cloud import Cloud
from .formats import ptv_is
from .loading import load_all
from .options import Columns, Options, checked, with_cleaning
from .packing import plain
from .paths import Entry, PathLike, expand, siblings
from .piece import Facts, Piece
from .pooling import Pool, check_alike, pool
from .source import Source
from .table import Remarks


def read(
    paths: PathLike | Iterable[PathLike],
    frame_rate: float | None = None,
    *,
    columns: Columns | None = None,
    length_unit: str | float | None = None,
    velocity_unit: str | float | None = None,
    smoothing: int | None = None,
    frame_range: Sequence[int | None] | None = None,
    frame_step: int = 1,
    min_track_length: int = 1,
    scale: Sequence[float] | None = None,
    single_track: bool = False,
    flags: bool = True,
    false_zeros: bool = True,
    progress: Progress | None = None,
    comm: Any = None,
) -> Cloud:
    """Read particle-tracking files, recognised by their content, into one cloud.

    Parameters
    ----------
    paths
        A file, a folder, a glob pattern, or a list of these. Files are pooled in natural order.
    frame_rate
        Frames per second, for velocities that are derived from tracks or stored per frame.
    columns
        A name for each column, as ``["frame", "x", "y", None, "u", "v"]``; or the name or index
        from 0 of the column for a role, as ``{"x": "east", "track_id": 0}``. The roles are x, y, z,
        u, v, w, track_id, frame and time. None leaves a role empty. The role flag takes a column
        and its valid values, as ``{"flag": "quality is 1 or 3"}``; so does a name in the list.
    length_unit, velocity_unit
        The units in the files, in place of what these state: a name such as "mm", "m/s" or
        "px/frame", or the size of the unit in m or m/s.
    smoothing
        An odd number of samples. Derived velocities are the slopes of parabolas fitted to so many.
    frame_range, frame_step
        The first and the last frame to keep, of which either may be None; and every how many.
    min_track_length
        The fewest samples that a track needs. This favours slow particles, which stay longer.
    scale
        A factor for each axis, on positions and velocities alike. A negative one flips it.
    single_track
        Whether each file is one long track, without an id.
    flags, false_zeros
        Whether to drop the rows that a known flag marks, and false zeros at the ends of tracks.
    progress
        Called between files with the fraction done and a text. An exception from it aborts.
    comm
        An mpi4py-like communicator, all of whose ranks make the same call. Each gets the rows of
        its share of the files, perhaps none. In rank order they are the rows of a serial read.

    Raises
    ------
    InputError
        For a bad argument or file, on every rank.

    Warns
    -----
    UserWarning
        For each of `Cloud.warnings`, on the first rank.
    """
    team = Team(workers=1, comm=comm, progress=progress)
    with team:
        options = checked(frame_rate, columns, length_unit, velocity_unit, smoothing)
        counts = {"frame_step": frame_step, "min_track_length": min_track_length}
        switches = {"single_track": single_track, "flags": flags, "false_zeros": false_zeros}
        options = with_cleaning(options, frame_range, scale, counts, switches)
        # One rank looks, so that all agree even on a folder that is still being written.
        entries, said = team.gather(_find(paths, options) if team.rank == 0 else ([], []))[0]
        remarks = Remarks(warnings=list(said))
        with team.stage(0.0, 0.9, "Reading"):
            pieces, facts = load_all(entries, options, team, remarks)
        cloud = _assemble(pieces, facts, options, team, remarks)
    for message in cloud.warnings if team.rank == 0 else ():
        warnings.warn(message, stacklevel=2)
    return cloud


def _find(paths: PathLike | Iterable[PathLike], options: Options) -> tuple[list[Entry], list[str]]:
    """The files to read, and any warning about them."""
    entries = expand(paths, options)
    if len(entries) == 1 and plain(entries[0].path).suffix[1:].isdigit():
        source = Source(entries[0], options)
        with source.blamed():
            is_lone_frame = ptv_is.recognises(source)
        if is_lone_frame and len(series := siblings(entries[0].path)) > 1:
            return [e for e in expand(series, options) if e.series == entries[0].series], [
                f"{entries[0].path.name} alone has no velocities, so its whole series was read."
            ]
    return entries, []


def _assemble(
    pieces: list[Piece], all_facts: list[Facts], options: Options, team: Team, remarks: Remarks
) -> Cloud:
    pieces, facts, unread = cleaning.set_aside(
        [piece for piece in pieces if piece.facts.rows],
        [fact for fact in all_facts if fact.rows],
        remarks,
    )
    _add_remarks_of_files(
        facts + [f for f in all_facts if f.remarks.warnings and not f.rows], remarks
    )
    first = facts[0] if facts else max(all_facts, key=lambda fact: fact.dimension)
    velocity_unit = first.velocity_unit
    if facts:
        check_alike(facts)
        numbering.report_missing_frames(all_facts, remarks)
        numbering.number_frames(pieces, facts, len(all_facts) > 1, remarks)
        numbering.number_tracks(pieces, facts, team, remarks)
        rows = pool(pieces, facts, remarks)
        velocity_unit = _complete(rows, facts, options, team, remarks)
    else:
        nothing = np.empty((0, first.dimension or 3))
        rows = Pool({"points": nothing, "velocity": nothing}, {})

    if facts and (empty := sum(not fact.rows for fact in all_facts)):
        remarks.notes.append(f"Files without particles: {empty:,} of {len(all_facts):,}.")
    if velocity_unit and velocity_unit.endswith("/frame"):
        remarks.warnings.append(
            f"Velocities are per frame. Give {option('frame_rate')} to get them per second."
        )
    used = _review(rows.arrays["velocity"], team, remarks)
    counts = sum(team.gather(rows.dropped), Counter(unread))
    dropped = {reason: counts[reason] for reason in (*unread, *rows.dropped) if counts[reason]}
    total = sum(fact.rows for fact in all_facts)
    if total != used + sum(dropped.values()):
        raise RuntimeError(f"Of {total:,} rows, {used:,} were used, but {dropped} dropped.")
    return Cloud(
        points=rows.arrays["points"],
        velocity=rows.arrays["velocity"],
        track_id=rows.arrays.get("track_id"),
        frame=rows.arrays.get("frame"),
        columns=rows.columns,
        length_unit=first.length_unit,
        velocity_unit=velocity_unit,
        dropped=dropped,
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
        format=", ".join(dict.fromkeys(fact.format for fact in facts or [first])),
        files=tuple(dict.fromkeys(str(fact.entry.path) for fact in all_facts)),
        time=rows.arrays.get("time"),
        noise=rows.arrays.get("noise"),
        rows=total,
    )


def _complete(
    rows: Pool, facts: list[Facts], options: Options, team: Team, remarks: Remarks
) -> str | None:
    """Derives, checks and cleans the pooled rows. Returns the velocities' unit."""
    ticks: clock.Clock | None
    if "velocity" in rows.arrays:
        ticks, unit = clock.for_checking(rows, facts, options, remarks), facts[0].velocity_unit
    else:
        ticks, unit = clock.for_deriving(rows, facts, options, remarks)
    if "track_id" in rows.arrays:
        follow_tracks(rows, facts, ticks, options, team, remarks)
    remarks.warnings += unknown_flags.warnings(rows, facts[0].time, options, team)
    cleaning.require_what_is_cleaned(rows, options)
    # Only now, so that velocities and the tracks' lengths come from all frames.
    cleaning.choose_frames(rows, options, team)
    cleaning.rescale(rows, options, remarks)
    return unit


def _add_remarks_of_files(facts: list[Facts], remarks: Remarks) -> None:
    """Each sentence once, with its files named unless it holds for all."""
    for kind in ("notes", "warnings"):
        files = defaultdict(list)
        for fact in facts:
            for sentence in getattr(fact.remarks, kind):
                files[sentence].append(fact.entry.part or fact.entry.path.name)
        for sentence, found in files.items():
            more = f" and {len(found) - 1:,} more" if len(found) > 1 else ""
            if len(found) == len(facts):
                getattr(remarks, kind).append(sentence)
            elif kind == "notes":
                remarks.notes.append(f"{found[0]}{more}: {sentence}")
            else:  # a warning must start with its cause and remedy
                remarks.warnings.append(f"{sentence} This concerns {found[0]}{more}.")


def _review(velocity: Floats, team: Team, remarks: Remarks) -> int:
    """Returns the samples of all ranks."""
    still = int(np.count_nonzero(~velocity[velocity[:, 0] == 0].any(axis=1)))
    count, still = np.sum(team.gather((len(velocity), still)), axis=0)
    if not count:
        remarks.warnings.append(
            "There are no samples with a velocity: check the files and the dropped rows."
        )
    elif still > 0.01 * count:
        remarks.warnings.append(
            f"Some velocities are 0: remove those rows if 0 stands for no velocity. {still:,} of "
            f"{count:,} velocities are exactly 0. They were kept, and will bias the statistics if "
            "the tracker writes 0 where it has none."
        )
    return int(count)
