"""What ParaView's XML cannot say. It acts on the proxies, in the GUI or in pvpython.

A plugin that is loaded on the server alone works without it, with ParaView's own defaults.
"""

import functools
from collections.abc import Iterable
from typing import Any

import paraview.modules.vtkRemotingViews  # noqa: F401 (or views and displays lack their methods)
from paraview.modules.vtkRemotingCore import vtkProcessModule
from paraview.modules.vtkRemotingServerManager import vtkSMProxyManager

from ..panels import representation
from . import charts, first_picture, loops
from .properties import input_of, registered

IMAGES = ("RBFMean", "RBFReynoldsStress", "BinEstimator", "RBFFitReader", "RBFPressure")
SECOND_INPUTS = {
    "RBFMean": "Walls",
    "RBFReynoldsStress": "Walls",
    "RBFProbe": "Geometry",
    "RBFPressure": "Surface",
}
PROFILE = "RBFProfile"
OURS = {*IMAGES, *SECOND_INPUTS, PROFILE}


@functools.cache
def watch() -> None:
    """From now on, looks at each source and each view as it is made."""
    process = vtkProcessModule.GetProcessType()
    if process in (vtkProcessModule.PROCESS_CLIENT, vtkProcessModule.PROCESS_BATCH):
        manager = vtkSMProxyManager.GetProxyManager()
        manager.AddObserver("RegisterEvent", _look_around)
        _look_around(manager, "")


def _look_around(manager: Any, event: str) -> None:
    """The event does not tell Python which proxy it is about."""
    session = manager.GetActiveSessionProxyManager()
    if session is None:
        return
    for source in _unseen(s for s in registered(session, "sources") if s.GetXMLName() in OURS):
        # For the summary in the panel.
        source.AddObserver("UpdateDataEvent", lambda own, _: own.UpdatePropertyInformation())
        if source.GetXMLName() in SECOND_INPUTS:
            loops.guard(source, SECOND_INPUTS[source.GetXMLName()])
        if source.GetXMLName() in IMAGES and not session.GetInLoadXMLState():
            first_picture.leave_the_spreadsheet(session)
    for view in _unseen(registered(session, "views")):
        if shown := view.GetProperty("Representations"):
            shown.AddObserver("ModifiedEvent", _after_showing)
            view.AddObserver("UpdateDataEvent", _after_update)


def _after_showing(shown: Any, event: str) -> None:
    for display in _unseen(_our_displays(shown)):
        if display.GetSessionProxyManager().GetInLoadXMLState():  # it has the user's own choices
            continue
        if display.GetXMLName() == representation.NAME:
            first_picture.adopt(display)
        _set_up(display)


def _after_update(view: Any, event: str) -> None:
    """Not at the source's own event, which comes while the view is halfway through its update."""
    if sum(map(_set_up, _our_displays(view.GetProperty("Representations")))):
        view.Update()


def _our_displays(shown: Any) -> list[Any]:
    displays = filter(None, map(shown.GetProxy, range(shown.GetNumberOfProxies())))
    return [one for one in displays if input_of(one) and input_of(one).GetXMLName() in OURS]


def _set_up(display: Any) -> bool:
    """Whether anything was changed."""
    return (charts if input_of(display).GetXMLName() == PROFILE else first_picture).set_up(display)


def _unseen(proxies: Iterable[Any]) -> list[Any]:
    new = [proxy for proxy in proxies if not hasattr(proxy, "rbf_has_seen")]
    for proxy in new:
        proxy.rbf_has_seen = True  # VTK keeps it for as long as the proxy lives
    return new
