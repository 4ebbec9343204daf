"""The main slices of an image, as a PNG. It needs no screen."""

from pathlib import Path
from typing import Any

import numpy as np

from rbfcore.frontend import Floats

from ..arrays import read_findings
from ..chart import titled
from ..image import valid_values

ARROWS = 16  # along the longer side of a slice
ROUNDING = 1e-6  # of the top speed; a slower flow in the plane gets no arrows
TAIL = 3  # a slab is of the tail if its samples are so many times sparser than usual


def draw_slices(image: Any, quantiles: Floats | None) -> Any:
    """A row for the mean speed and one for the TKE; a column for each plane.

    `quantiles` (k, 3) say where the samples are. Returns matplotlib's figure.
    """
    from matplotlib.figure import Figure

    shape, found = image.GetDimensions(), read_findings(image)
    length, speed = (str(found.get(name, "unknown")) for name in ("LengthUnit", "VelocityUnit"))
    mean = valid_values(image, "MeanVelocity").reshape(*shape, 3, order="F")
    rows = [(titled("Mean speed", speed), np.linalg.norm(mean, axis=3), "viridis")]
    if image.GetPointData().HasArray("TKE"):
        energy = valid_values(image, "TKE").reshape(shape, order="F")
        rows.append((titled("TKE", speed, "({})²"), energy, "inferno"))
    bounds = np.reshape(image.GetBounds(), (3, 2))
    nodes = [np.linspace(low, high, n) for (low, high), n in zip(bounds, shape, strict=True)]
    labels = [titled(letter, length) for letter in "xyz"]
    planes = [(a, b) for a, b in ((0, 1), (0, 2), (1, 2)) if min(shape[a], shape[b]) > 1]
    shares = [_shares(nodes[a], None if quantiles is None else quantiles[:, a]) for a in range(3)]
    figure = Figure(
        figsize=(4.6 * max(len(planes), 1) + 1, 4 * len(rows)), dpi=110, layout="constrained"
    )
    table = figure.subplots(len(rows), max(len(planes), 1), squeeze=False)
    for panels, (title, values, colours) in zip(table, rows, strict=True):
        if not planes:
            along = int(np.argmax(shape))
            panels[0].plot(nodes[along], values.ravel(), marker=".")
            panels[0].set(xlabel=labels[along], ylabel=title)
            continue
        cuts = [(3 - a - b, _level(rows[0][1], 3 - a - b, shares[3 - a - b])) for a, b in planes]
        slices = [values.take(level, across).T for across, level in cuts]
        top = max(np.nan_to_num(cut).max() for cut in slices) or 1.0
        for panel, (a, b), (across, level), cut in zip(panels, planes, cuts, slices, strict=True):
            drawn = panel.pcolormesh(nodes[a], nodes[b], cut, cmap=colours, vmin=0, vmax=top)
            heading = f"{'xyz'[across]} = {nodes[across][level]:.4g}"
            if values is rows[0][1]:
                in_plane = mean.take(level, across)[..., [a, b]].T
                if longest := _arrows(panel, nodes[a], nodes[b], in_plane, top):
                    heading += "\n" + titled(f"longest arrow {longest:.3g}", speed)
            panel.set(xlabel=labels[a], ylabel=labels[b], aspect="equal", facecolor="0.9")
            panel.set_title(heading, fontsize="medium")
            panel.locator_params(nbins=5)
        figure.colorbar(drawn, ax=panels, label=title)
    figure.draw_without_rendering()
    for panel in table.flat:
        _thin_ticks(panel.xaxis)
        _thin_ticks(panel.yaxis)
    return figure


def save_picture(figure: Any, path: Path) -> None:
    """The picture is fitted around all labels, which the layout alone may push over the edge."""
    figure.savefig(path, format="png", bbox_inches="tight")


def _shares(nodes: Floats, ends: Floats | None) -> Floats:
    """How much of the bulk of the samples lies at each plane. `ends` are their quantiles."""
    if ends is None or len(nodes) == 1:
        return np.ones(len(nodes))
    widths, half = np.diff(ends), (nodes[1] - nodes[0]) / 2
    bulk = np.cumsum([0, *(widths <= TAIL * np.median(widths))])
    # Never quite 0: the grid may lie in the tail alone.
    return np.diff(np.interp([nodes[0] - half, *(nodes + half)], ends, bulk)) + 1e-9


def _level(speed: Floats, axis: int, shares: Floats) -> int:
    """The plane that halves the bulk's kinetic energy, and so runs through a jet's core."""
    squares = speed**2 if np.nansum(speed) else np.isfinite(speed)
    energy = np.cumsum(shares * np.nansum(squares, axis=tuple({0, 1, 2} - {axis})))
    return int(np.searchsorted(energy, energy[-1] / 2))


def _thin_ticks(axis: Any) -> None:
    """Keeps every so-manyth tick, if the labels of a narrow slice would run into each other."""
    low, high = axis.get_view_interval()
    ticks = [tick for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
    boxes = [tick.label1.get_window_extent().padded(3) for tick in ticks]
    step = 1
    while any(box.overlaps(other) for box, other in zip(boxes, boxes[step:], strict=False)):
        step += 1
    if step > 1:
        axis.set_ticks([tick.get_loc() for tick in ticks[::step]])


def _arrows(panel: Any, x: Floats, y: Floats, vectors: Floats, top: float) -> float:
    """Draws `vectors` (2, y, x), and returns the speed of the longest arrow, or 0 for none.

    That arrow reaches the next one, however fast the flow through the plane is.
    """
    gap = max(np.ptp(x), np.ptp(y)) / ARROWS
    i, j = (slice(None, None, max(round(gap / (along[1] - along[0])), 1)) for along in (x, y))
    longest = float(np.nan_to_num(np.hypot(*vectors[:, j, i])).max())
    if longest <= ROUNDING * top:
        return 0.0
    size = {"angles": "xy", "scale_units": "xy", "scale": longest / gap}
    style = {"units": "dots", "width": 2, "color": "white", "edgecolor": "black", "linewidth": 0.4}
    panel.quiver(x[i], y[j], *np.ma.masked_invalid(vectors[:, j, i]), **size, **style)
    return longest
