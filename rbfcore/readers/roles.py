"""Which column is which."""

import re
from collections.abc import Callable, Iterable

from ..errors import InputError
from ..wording import option, setting
from . import names, units
from .options import POSITION, VELOCITY, Options
from .table import Unrecognised

_DEGREES = re.compile(r"lon|longitude|lat|latitude")
# OpenFOAM calls its velocities Ub, UMean or U.air.
_LIKE_VELOCITY = re.compile(r"U\.?[A-Za-z]{1,5}[_:][x0]|.*(?i:veloc).*")


def relabel(labels: list[str], options: Options) -> list[str]:
    """The labels by which roles are assigned."""
    labels = names.with_steps_per_frame(_with_header(labels, options))
    return names.with_raw_positions(labels, options.roles)


def _with_header(labels: list[str], options: Options) -> list[str]:
    """The user's header in place of the file's. Units that the file states are kept."""
    if options.header is None:
        return labels
    if len(options.header) != len(labels):
        raise Unrecognised(
            f"{option('columns')} has {len(options.header)} names, but the file has {len(labels)} "
            f"columns: give one for each. A name may be blank. The columns are {_listed(labels)}."
        )
    return [
        f"{new} [{unit}]" if (unit := names.parse(old).unit) and not names.parse(new).unit else new
        for new, old in zip(options.header, labels, strict=True)
    ]


def assign(labels: list[str], options: Options) -> dict[str, int]:
    """The index of the column for each role that has one."""
    given = options.roles
    chosen = {role: _index(labels, role, c) for role, c in given.items() if c is not None}
    if len(set(chosen.values())) < len(chosen):
        raise InputError(
            f"{option('columns')} gives one column two roles: give each its own. You gave "
            f"{setting('columns', options.columns)}."
        )
    free = {i: names.parse(label) for i, label in enumerate(labels) if i not in chosen.values()}

    def choose(role: str, keys: set[str], suits: Callable[[str], object]) -> None:
        if role in given or role in chosen:
            return
        found = [i for i, name in free.items() if name.key in keys]
        suited = [i for i in found if not (unit := free[i].unit) or suits(unit)]
        # Vx(prediction) gives way to Vx. T [K] is no time, but x [furlong] is still a position.
        found = suited if suited or role == "time" else found
        if len({labels[i] for i in found}) > 1:
            rivals = " or ".join(repr(labels[i]) for i in found)
            raise InputError(
                f"Several columns fit one role: choose one with {option('columns')}. Here {role} "
                f"could be {rivals}. For the first, give "
                f"{_setting({role: found[0]}, labels, options)}."
            )
        if found:
            chosen[role] = found[0]

    present = {name.key for name in free.values()}
    for roles, families, unit_of in (
        (POSITION, names.POSITIONS, units.length),
        (VELOCITY, names.VELOCITIES, units.speed),
    ):
        if roles[0] in given and given[roles[0]] is None:
            continue
        if by_hand := names.keys(labels[chosen[role]] for role in roles if role in chosen):
            families = [family for family in families if by_hand & set(family)] or families
        else:
            families = [family for family in families if present.issuperset(family[:2])]
        for axis, role in enumerate(roles):
            choose(role, {family[axis] for family in families}, unit_of)
    for role, tiers in names.SCALARS.items():
        for tier in tiers:
            choose(role, tier, lambda unit: units.seconds(unit) or units.is_frames(unit))
    _refuse_degrees(chosen, labels)
    needed = ["x", "y", *(VELOCITY[:2] if chosen.keys() & set(VELOCITY) else ())]
    if missing := [role for role in needed if role not in chosen]:
        raise not_found(missing, labels, chosen, options)
    return chosen


def likely_velocity(labels: list[str], chosen: dict[str, int]) -> dict[str, int]:
    """The columns for u, v and w, if just one unused vector is named like a velocity."""
    free = [label for index, label in enumerate(labels) if index not in chosen.values()]
    found = [vector for vector in names.vectors(free) if _LIKE_VELOCITY.fullmatch(vector[0])]
    return dict(zip(VELOCITY, map(labels.index, found[0]), strict=False)) if len(found) == 1 else {}


def _index(labels: list[str], role: str, column: str | int) -> int:
    if isinstance(column, str):
        found = [i for i, label in enumerate(labels) if label == column] or [
            i for i, label in enumerate(labels) if names.keys([label]) == names.keys([column])
        ]
    else:
        found = [int(column)] if 0 <= column < len(labels) else []
    if len(found) != 1:
        problem = "matches several columns" if found else "is not in the file"
        raise Unrecognised(
            f"Column {column!r}, given for {role}, {problem}: correct {option('columns')}. "
            f"The columns are {_listed(labels)}. They can also be counted from 0."
        )
    return found[0]


def _refuse_degrees(chosen: dict[str, int], labels: list[str]) -> None:
    """A degree of longitude shrinks with the latitude, so no length unit can convert it."""
    positions = [labels[chosen[role]] for role in "xy" if role in chosen]
    for label in positions or labels:
        key, unit = names.parse(label)
        is_angle = re.match("degrees?_?[en]", unit or "", re.IGNORECASE) or _DEGREES.fullmatch(key)
        if is_angle and not units.length(unit or ""):
            raise Unrecognised(
                "The positions are in degrees: project them to metres, and save those as x and y. "
                f"{label!r} is a longitude or latitude. For a small region, x = R cos(lat0) "
                "(lon - lon0) and y = R (lat - lat0), with R = 6371000 m and angles in radians."
            )


def not_found(
    missing: list[str], labels: list[str], chosen: dict[str, int], options: Options
) -> Unrecognised:
    return Unrecognised(
        f"No column was found for {', '.join(missing)}: name {'them' if missing[1:] else 'it'} "
        f"with {option('columns')}. {advice(labels, chosen, options)}"
    )


def _listed(labels: list[str]) -> str:
    return ", ".join(map(repr, labels[:60])) + (", ..." if len(labels) > 60 else "")


def advice(labels: list[str], chosen: dict[str, int], options: Options) -> str:
    """Lists the columns, with an example that gives the unused ones the roles that are missing."""
    said = (
        f"The columns are {_listed(labels)}. The roles are x, y, z, u, v, w, track_id, frame, time "
        "and flag."
    )
    guess = _guess(labels, chosen)
    return f"{said} If it fits, give {_setting(guess, labels, options)}." if guess else said


def _guess(labels: list[str], chosen: dict[str, int]) -> dict[str, int]:
    """Unused columns for the missing components: those named as a vector, else those in order."""
    free = [label for index, label in enumerate(labels) if index not in chosen.values()]
    groups = [POSITION]
    if "track_id" not in chosen or chosen.keys() & set(VELOCITY):
        groups.append(VELOCITY)
    absent = [group for group in groups if not chosen.keys() & set(group)]
    is_3d = bool(chosen.keys() & {"z", "w"}) or (len(absent) > 0 and len(free) == 3 * len(absent))
    guess: dict[str, int] = {}
    for group in groups:
        if group in absent and (vectors := names.vectors(free)):
            found = dict(zip(group, vectors[0], strict=False))
        else:
            missing = [role for role in group[: 3 if is_3d else 2] if role not in chosen]
            found = dict(zip(missing, free, strict=False)) if len(free) >= len(missing) else {}
        guess |= {role: labels.index(label) for role, label in found.items()}
        free = [label for label in free if label not in found.values()]
    return guess


def _setting(more: dict[str, int], labels: list[str], options: Options) -> str:
    """The user's `columns` with these roles added, as it is typed."""
    if isinstance(options.columns, list):
        role_at = {index: role for role, index in more.items()}
        return setting("columns", [role_at.get(i, name) for i, name in enumerate(options.columns)])
    named = {role: i if labels[i] in ("", f"column {i}") else labels[i] for role, i in more.items()}
    return setting("columns", dict(options.columns) | named)


def flag_setting(label: str, valid: Iterable[float], options: Options) -> str:
    """The user's `columns` with this column as the flag, as it is typed."""
    flag = f"{label} is {' or '.join(f'{value:.0f}' for value in sorted(valid))}"
    if isinstance(options.columns, list):
        key = names.parse(label).key
        header = [flag if names.parse(name).key == key else name for name in options.header or ()]
        return setting("columns", header)
    return setting("columns", dict(options.columns) | {"flag": flag})
