"""What the command prints when it is done."""

import re
from typing import Any

import numpy as np

from ..arrays import Findings, read_findings
from ..fitted import NOISE_SHARES
from ..image import valid_values
from ..settings import NONE

COUNTS = {
    "RowsDropped": "dropped by the reader",
    "SamplesDropped": "not finite",
    "SamplesStray": "stray",
    "SamplesRejected": "rejected",
}
SOURCES = ("Velocity", "Track", "Frame")
RESOLUTIONS = {"MeanVelocityResolution": "mean", "ReynoldsStressResolution": "stress"}


def summarise(read: Findings, image: Any, written: list[str]) -> str:
    """`read` is what was found in reading the particles, if any were read."""
    found = read | read_findings(image)
    lines = []
    if read:
        lines.append(("Files", f"{found['FilesRead']:,} ({found['Format']})"))
    notes = [note for note in str(found.get("ReaderNotes", NONE)).splitlines() if note != NONE]
    counts = {text: found[name] for name, text in COUNTS.items() if found.get(name)}
    if "RowsInFiles" in found:
        rows, used = int(found["RowsInFiles"]), int(found["SamplesUsed"])
        weightless = rows - used - sum(map(int, counts.values()))
        if weightless and found["WeightSource"] != NONE:
            counts["of zero weight"] = weightless
        dropped = sum(map(int, counts.values()))
        lines.append(("Rows", f"{rows:,} in the files = {used:,} used + {dropped:,} dropped"))
    lost = [f"{count:,} {text}" for text, count in counts.items()]
    lines.append(("Samples", f"{found['SamplesUsed']:,} used, {', '.join(lost) or 'none dropped'}"))
    reasons = [note for note in notes if re.match(r"Dropped [\d,]+: ", note)]
    lines += [("Dropped", reason.removeprefix("Dropped ")) for reason in reasons]
    if str(read.get("Format")).startswith("VTK"):
        lines.append(("Arrays", ", ".join(f"{k.lower()} {found[k + 'Source']}" for k in SOURCES)))
    if "EffectiveSamples" in found:
        lines.append(("Grouping", _grouping(found)))
    if NOISE_SHARES[0] in found:
        lines.append(("Noise", _noise(found)))
    length, speed = (found.get(name, "unknown") for name in ("LengthUnit", "VelocityUnit"))
    lines.append(("Units", f"positions {length}, velocities {speed}"))
    unit = "" if length == "unknown" else f" {length}"
    for name, label in RESOLUTIONS.items():
        if image.GetPointData().HasArray(name):
            low, middle, high = np.nanpercentile(valid_values(image, name), [5, 50, 95])
            text = f"{label} {middle:.3g}{unit} (90% of nodes: {low:.3g} to {high:.3g})"
            lines.append(("Resolution", text))
    if "BinDiameter" in found:
        lines.append(("Bins", f"diameter {found['BinDiameter']:.3g}{unit}"))
    shape = " x ".join(map(str, image.GetDimensions()))
    lines.append(("Grid", f"{shape} nodes, {found['ValidFraction']:.1%} valid"))
    lines += [("Note", note) for note in notes if note not in reasons]
    lines.append(("Wrote", ", ".join(written)))
    return "\n".join(f"{label:11}{text}" for label, text in lines)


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
