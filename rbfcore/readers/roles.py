"""Which column is which."""

from collections.abc import Callable, Mapping

from ..errors import InputError
from ..wording import option, setting
from . import names, units
from .options import POSITION, VELOCITY, Options
from .table import Unrecognised


def relabel(labels: list[str], options: Options) -> list[str]:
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


def assign(labels: list[str], given: Mapping[str, str | int | None]) -> dict[str, int]:
    """The index of the column for each role that has one."""
    chosen = {role: _index(labels, role, c) for role, c in given.items() if c is not None}
    if len(set(chosen.values())) < len(chosen):
        raise InputError(
            f"{option('columns')} gives one column two roles: give each its own. You gave "
            f"{setting('columns', dict(given))}."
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
                f"could be {rivals}. {advice(labels)}"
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
    _check_complete(chosen, labels)
    return chosen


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
            f"{advice(labels)}"
        )
    return found[0]


def _check_complete(chosen: dict[str, int], labels: list[str]) -> None:
    needed = ["x", "y", *(VELOCITY[:2] if chosen.keys() & set(VELOCITY) else ())]
    if missing := [role for role in needed if role not in chosen]:
        raise not_found(missing, labels)


def not_found(missing: list[str], labels: list[str]) -> Unrecognised:
    return Unrecognised(
        f"No column was found for {', '.join(missing)}: name {'them' if missing[1:] else 'it'} "
        f"with {option('columns')}. {advice(labels)}"
    )


def _listed(labels: list[str]) -> str:
    return ", ".join(map(repr, labels[:60])) + (", ..." if len(labels) > 60 else "")


def advice(labels: list[str]) -> str:
    return (
        f"The columns are {_listed(labels)}. Name them, or count them from 0, as "
        f"{setting('columns', {'x': 'east', 'y': 3})}, for the roles x, y, z, u, v, w, track_id, "
        "frame and time."
    )
