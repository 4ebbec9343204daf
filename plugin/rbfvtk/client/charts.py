"""Sets up the chart of RBF Profile, from the description that comes with its table."""

from collections.abc import Callable
from typing import Any

from ..chart import Chart, Curve
from .properties import assign, consumers_of, finding, input_of

# An annotation, which states keep. While the description is this one, the user's changes stay.
APPLIED = "RBFChart"
LINE_WIDTH = 2


def set_up(display: Any) -> bool:
    """If it is a line chart, and the description has changed."""
    views = consumers_of(display, "vtkSMContextViewProxy")
    if not views or not display.GetProperty("SeriesPlotCorner"):
        return False
    text, before = finding(input_of(display), "Chart"), display.GetAnnotation(APPLIED)
    if text is None or text == before:
        return False
    display.SetAnnotation(APPLIED, text)
    chart = Chart.from_json(text)
    _draw(display, chart)
    # The titles of a chart that shows something else too are not ours to change.
    if views[0].GetProperty("Representations").GetNumberOfProxies() == 1:
        _title(views[0], chart)
    return True


def _draw(display: Any, chart: Chart) -> None:
    def each(name: str, values: Callable[[Curve], list[Any]], hide: bool = False) -> list[str]:
        """ParaView lists every series, and after its name its values."""
        listed = display.GetProperty(name)
        texts = list(map(listed.GetElement, range(listed.GetNumberOfElements())))
        step = listed.GetNumberOfElementsPerCommand()
        rows = {
            texts[i]: ["0"] if hide else texts[i + 1 : i + step] for i in range(0, len(texts), step)
        }
        rows |= {curve.column: values(curve) for curve in chart.curves}
        return [str(item) for series, row in rows.items() for item in (series, *row)]

    assign(
        display,
        UseIndexForXAxis=0,
        XArrayName=chart.along,
        SeriesVisibility=each("SeriesVisibility", lambda curve: [1], hide=True),
        SeriesLabel=each("SeriesLabel", lambda curve: [curve.label]),
        SeriesColor=each(
            "SeriesColor", lambda curve: [b / 255 for b in bytes.fromhex(curve.colour[1:])]
        ),
        SeriesPlotCorner=each("SeriesPlotCorner", lambda curve: [int(curve.is_right)]),
        SeriesLineThickness=each("SeriesLineThickness", lambda curve: [LINE_WIDTH]),
    )


def _title(view: Any, chart: Chart) -> None:
    assign(view, BottomAxisTitle=chart.bottom, LeftAxisTitle=chart.left, RightAxisTitle=chart.right)
