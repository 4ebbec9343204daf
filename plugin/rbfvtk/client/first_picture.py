"""Opens a volume so that the flow inside shows, as its field array `FirstPicture` suggests."""

import json
from pathlib import Path
from typing import Any

from paraview.modules import vtkRemotingViews as views
from paraview.modules.vtkRemotingCore import vtkProcessModule
from paraview.modules.vtkRemotingServerManager import vtkSMPropertyHelper

from .properties import assign, finding, input_of, registered

# An annotation: how we left the display. Once the user has changed that, it is theirs.
APPLIED = "RBFFirstPicture"
_COLOURS = getattr(views, "vtkSMColorMapEditorHelper", views.vtkSMPVRepresentationProxy)  # to 5.11


def leave_the_spreadsheet(session: Any) -> None:
    """Which the CSV reader opens. Apply would split a new view off it, beside the empty one."""
    program = Path(vtkProcessModule.GetProcessModule().GetProgramPath()).name.lower()
    active = session.GetSelectionModel("ActiveView") if program.startswith("paraview") else None
    current = active and active.GetCurrentProxy()
    others = [view for view in registered(session, "views") if view.GetXMLName() == "RenderView"]
    if active and current and current.GetXMLName() == "SpreadSheetView" and len(others) == 1:
        active.SetCurrentProxy(others[0], active.CLEAR_AND_SELECT)


def adopt(display: Any) -> None:
    display.SetAnnotation(APPLIED, _look(display))


def set_up(display: Any) -> bool:
    """If it is still ours. A new grid needs a new slice."""
    before = display.GetAnnotation(APPLIED)
    if not before or before != _look(display):
        return False
    wish = json.loads(finding(input_of(display), "FirstPicture") or "{}")
    if "level" in wish:
        assign(display, SliceMode="XY Plane", Slice=wish["level"])
    if wish and wish["kind"] != vtkSMPropertyHelper(display, "Representation").GetAsString():
        _colour(display)
        display.SetRepresentationType(wish["kind"])
        if "background" in wish:
            _see_through(display, wish["background"])
        display.UpdateVTKObjects()
    adopt(display)
    return _look(display) != before


def _look(display: Any) -> str:
    kind = vtkSMPropertyHelper(display, "Representation").GetAsString()
    plane = [vtkSMPropertyHelper(display, name).GetAsInt() for name in ("SliceMode", "Slice")]
    return json.dumps([kind, *plane])


def _colour(display: Any) -> None:
    """ParaView has done so, unless the first run failed."""
    if not vtkSMPropertyHelper(display, "ColorArrayName").GetInputArrayNameToProcess():
        arrays = input_of(display).GetDataInformation().GetPointDataInformation()
        _COLOURS.SetScalarColoring(display, arrays.GetAttributeInformation(0).GetName(), 0)
        _COLOURS.RescaleTransferFunctionToDataRange(display)


def _see_through(display: Any, background: float) -> None:
    """Makes that share of the colour range clear, and what differs from it opaque."""
    opacity = vtkSMPropertyHelper(display, "ScalarOpacityFunction").GetAsProxy()
    points = opacity.GetProperty("Points") if opacity else None
    if points is None or points.GetNumberOfElements() != 8:  # the user has shaped it
        return
    low, high = points.GetElement(0), points.GetElement(4)
    widest = max(background, 1 - background)
    nodes = [
        (low + share * (high - low), abs(share - background) / widest, 0.5, 0.0)
        for share in sorted({0.0, background, 1.0})
    ]
    assign(opacity, Points=[number for node in nodes for number in node])
