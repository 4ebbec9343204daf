"""The factors that bring one file's positions and velocities to the same, if possible SI, units."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from ..errors import InputError
from ..wording import option
from . import names, units
from .options import Options
from .table import Remarks
from .units import Length, Speed

Unit = TypeVar("Unit", Length, Speed)


class Scale(NamedTuple):
    factors: list[float]  # one for each component
    unit: str | None  # after scaling


def of_positions(
    labels: list[str], default: str | None, options: Options, remarks: Remarks
) -> Scale:
    found, origin = _find(labels, default, options.length_unit, units.length, "length_unit")
    if not found or found[0].base == "unit":
        return Scale([1.0] * len(labels), None)
    if len({unit.base for unit in found}) > 1:
        raise InputError(
            f"The positions mix pixels with lengths: give {option('length_unit')}. Their columns "
            f"are {', '.join(labels)}."
        )
    if any(unit.scale != 1 for unit in found):
        remarks.notes.append(f"Positions were converted to m from {origin}.")
    return Scale([unit.scale for unit in found], found[0].base)


def of_velocities(
    labels: list[str],
    default: str | None,
    position_labels: list[str],
    positions: Scale,
    options: Options,
    remarks: Remarks,
) -> Scale:
    found, origin = _find(labels, default, options.velocity_unit, units.speed, "velocity_unit")
    if not found:
        return _without_unit(len(labels), positions, options, remarks)
    if len({(unit.length.base, unit.seconds is None) for unit in found}) > 1:
        raise InputError(
            f"The velocities mix unlike units: give {option('velocity_unit')}. Their columns are "
            f"{', '.join(labels)}."
        )

    factors = [unit.length.scale / (unit.seconds or 1.0) for unit in found]
    base = found[0].length.base
    if base == "m":
        _check_metres(factors, positions, origin, remarks)
    else:
        stated = [units.length(names.parse(label).unit or "") for label in position_labels]
        if base == "px" and any(unit and unit.base == "m" for unit in stated):
            raise InputError(
                "The velocities are in pixels, but the positions are not: give "
                f"{option('velocity_unit')}. The velocities are in {origin}. Give "
                f"{option('velocity_unit')} as the m/s that the file's unit stands for."
            )
        # In the positions' own unit, so they take the positions' factor.
        along = [*positions.factors, positions.factors[-1]]
        factors = [factor * other for factor, other in zip(factors, along, strict=False)]
        base = positions.unit or base

    per_frame = found[0].seconds is None
    if per_frame and options.frame_rate:
        factors = [factor * options.frame_rate for factor in factors]
        origin += f" at {options.frame_rate:g} frames per second"
    elif options.frame_rate:
        remarks.notes.append(
            f"{option('frame_rate')} was not needed: the file's velocities are per second."
        )
    unit = f"{base}/{'frame' if per_frame and not options.frame_rate else 's'}"
    if any(factor != 1 for factor in factors):
        remarks.notes.append(f"Velocities were converted to {unit} from {origin}.")
    return Scale(factors, unit)


def _find(
    labels: list[str],
    default: str | None,
    given: Unit | None,
    parse: Callable[[str], Unit | None],
    argument: str,
) -> tuple[list[Unit], str]:
    """Each component's unit, from the user, the header or the format; and that origin in words."""
    if given:
        return [given] * len(labels), f"the given {option(argument)}"
    texts = [names.parse(label).unit for label in labels]
    stated = list(dict.fromkeys(text for text in texts if text))
    if not stated:
        unit = parse(default or "")
        return [unit] * len(labels) if unit else [], f"{default}, as is usual for this format"
    found = []
    for label, text in zip(labels, texts, strict=True):
        unit = parse(text or (stated[0] if len(stated) == 1 else ""))
        if unit is None:
            raise InputError(
                f"The unit of column {label!r} is not understood: give {option(argument)}."
            )
        found.append(unit)
    return found, " and ".join(stated)


def _without_unit(count: int, positions: Scale, options: Options, remarks: Remarks) -> Scale:
    if any(factor != 1 for factor in positions.factors):
        raise InputError(
            "The positions have a unit, but the velocities have none: give "
            f"{option('velocity_unit')}. The positions' unit is not m, so gradients could be wrong "
            f"by a large factor. Give {option('velocity_unit')} as 'm/s' or 'mm/s', for instance."
        )
    if positions.unit:
        remarks.warnings.append(
            f"The velocities have no unit: if their length is not {positions.unit}, give "
            f"{option('velocity_unit')}. The positions are in {positions.unit}."
        )
    else:
        remarks.notes.append(
            "No units are stated, so nothing was converted. If positions and velocities "
            f"differ in their unit of length, give {option('length_unit')} and "
            f"{option('velocity_unit')}."
        )
    if options.frame_rate:
        remarks.warnings.append(
            f"{option('frame_rate')} was not applied: give {option('velocity_unit')} if velocities "
            "are per frame. The file has its own velocities, and 'unit/frame' is such a unit."
        )
    return Scale([1.0] * count, None)


def _check_metres(factors: list[float], positions: Scale, origin: str, remarks: Remarks) -> None:
    if positions.unit == "m":
        return
    if positions.unit == "px" or any(factor != 1 for factor in factors):
        raise InputError(
            f"The size of the positions' unit is not known: give {option('length_unit')}. The "
            f"velocities are in {origin}, so gradients could be wrong by a large factor. Give "
            f"{option('length_unit')} as a name such as 'mm', or as a size in metres."
        )
    remarks.warnings.append(
        f"The positions have no unit: if they are not in m, give {option('length_unit')}. The "
        "velocities have one."
    )
