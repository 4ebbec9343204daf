"""A result in a few lines: what the panel shows, and what the command prints when it is done."""

import re

from .arrays import Findings
from .fitted import NOISE_SHARES
from .settings import NONE

Lines = list[tuple[str, str]]

WARNING = "Warning"
WARNINGS = ("ReaderWarnings", "InputWarnings", "FitWarnings", "PressureWarnings")
COUNTS = {
    "RowsDropped": "dropped by the reader",
    "SamplesRepeated": "repeats of static data",
    "SamplesDropped": "not finite",
    "SamplesStray": "stray",
    "SamplesRejected": "rejected",
}
SOURCES = ("Velocity", "Track", "Frame")


def summarise(found: Findings, sampled: Lines) -> str:
    """`sampled` describes where the result was sampled."""
    notes = entries(found, "ReaderNotes")
    reasons = [note for note in notes if re.match(r"Dropped [\d,]+: ", note)]
    lines = _rows(found) + [("Dropped", reason.removeprefix("Dropped ")) for reason in reasons]
    if "VelocitySource" in found and str(found.get("Format", "VTK")).startswith("VTK"):
        named = (f"{kind.lower()} {found.get(kind + 'Source', NONE)}" for kind in SOURCES)
        lines.append(("Arrays", ", ".join(named)))
    if "EffectiveSamples" in found:
        lines.append(("Grouping", _grouping(found)))
    if "Harmonics" in found:
        lines.append(("Wave", f"harmonics {found['Harmonics']}"))
    if NOISE_SHARES[0] in found:
        lines.append(("Noise", _noise(found)))
    length, speed = (found.get(name, "unknown") for name in ("LengthUnit", "VelocityUnit"))
    lines.append(("Units", f"positions {length}, velocities {speed}"))
    methods = dict.fromkeys(found[name] for name in ("Method", "StressMethod") if name in found)
    lines += [("Method", "; stress by ".join(map(str, methods)))] * bool(methods)
    for prefix, subject in (("", "mean"), ("Stress", "stress")):
        if f"{prefix}BasisRadius" in found:
            lines.append(("Basis", f"{subject}: {_basis(found, prefix)}"))
    if "BinDiameter" in found:
        lines.append(("Bins", f"diameter {with_unit(found['BinDiameter'], found)}"))
    if "PressureUnit" in found:
        fluid = f"{found['Density']:g} kg/m³ and {found['KinematicViscosity']:g} m²/s"
        lines.append(("Pressure", f"in {found['PressureUnit']}, for {fluid}"))
    lines += [("Loads", text) for text in entries(found, "Loads")]
    lines += sampled + [("Note", note) for note in notes if note not in reasons]
    warnings = [(WARNING, text) for name in WARNINGS for text in entries(found, name)]
    return "\n".join(line(label, text) for label, text in warnings + lines)


def line(label: str, text: str) -> str:
    return f"{label:11}{text}"


def entries(found: Findings, name: str) -> list[str]:
    """The lines of a finding that is a list."""
    return [text for text in str(found.get(name, NONE)).splitlines() if text != NONE]


def length_unit(found: Findings) -> str | None:
    unit = str(found.get("LengthUnit", "unknown"))
    return None if unit == "unknown" else unit


def with_unit(length: float | str, found: Findings) -> str:
    return f"{length:.3g} {length_unit(found) or ''}".rstrip()


def _rows(found: Findings) -> Lines:
    lines, used = [], int(found["SamplesUsed"])
    counts = {text: int(found[name]) for name, text in COUNTS.items() if found.get(name)}
    if "FilesRead" in found:
        lines.append(("Files", f"{found['FilesRead']:,} ({found['Format']})"))
    elif int(found.get("TimeStepsPooled", 1)) > 1:
        lines.append(("Pooled", f"{found['TimeStepsPooled']:,} time steps"))
    rows = int(found.get("RowsInFiles", -1))
    # Other filters may stand between the reader and ours, and add rows or take them away.
    if (missing := rows - used - sum(counts.values())) >= 0:
        cause = (
            "filtered out" if found["WeightSource"] == NONE else "of zero weight or filtered out"
        )
        counts |= {cause: missing} if missing else {}
        lines.append(("Rows", f"{rows:,} in the files = {used:,} used + {rows - used:,} dropped"))
    lost = ", ".join(f"{count:,} {text}" for text, count in counts.items())
    return [*lines, ("Samples", f"{used:,} used, {lost or 'none dropped'}")]


def _noise(found: Findings) -> str:
    shares = ", ".join(f"{name[-1].lower()} {found[name]:.1%}" for name in NOISE_SHARES)
    # A fit that the library saved does not say.
    fate = {0: "; not subtracted", 1: "; subtracted"}.get(int(found.get("NoiseSubtracted", -1)), "")
    return f"{shares} of the measured normal stresses{fate}"


def _grouping(found: Findings) -> str:
    text = f"{found['Grouping']}, worth {found['EffectiveSamples']:,.0f} independent samples"
    if time := found.get("CorrelationTime"):
        text += f"; correlation time {time:.3g} frames"
    return text


def _basis(found: Findings, prefix: str) -> str:
    radius, count, patches = (
        found[prefix + k] for k in ("BasisRadius", "BasisCount", "PatchCounts")
    )
    return f"{count:,} Gaussians of radius {with_unit(radius, found)}, in {patches} patches"
