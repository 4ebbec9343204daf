"""Keeps a filter from taking its own result as an input, on which ParaView crashes."""

from typing import Any

from vtkmodules.vtkCommonCore import vtkOutputWindow

PENDING = "UncheckedPropertyModifiedEvent"
FIRST = 1e6  # a priority: before ParaView's own observers follow the loop


def guard(proxy: Any, name: str) -> None:
    """Refuses such a choice for the input of that name, and then lets the panel offer it."""
    own_id, label = proxy.GetGlobalID(), proxy.GetXMLLabel()

    def check(port: Any, event: str) -> None:
        is_applied = event == "ModifiedEvent"
        applied = map(port.GetProxy, range(port.GetNumberOfProxies()))
        pending = map(port.GetUncheckedProxy, range(port.GetNumberOfUncheckedProxies()))
        if not any(_follows(source, own_id) for source in (applied if is_applied else pending)):
            return
        vtkOutputWindow.GetInstance().DisplayErrorText(
            f"{label}: {name} cannot be its own result: choose another source. What was chosen "
            "is made from this filter, so it was not taken.\n"
        )
        if is_applied:
            port.RemoveAllProxies()
        else:
            port.ClearUncheckedElements()

    port = proxy.GetProperty(name)
    for event in ("ModifiedEvent", PENDING):
        port.AddObserver(event, check, FIRST)
    # The panel does not hear of a change while it makes its own, so it is told after Apply.
    proxy.AddObserver("UpdateDataEvent", lambda own, _: own.GetProperty(name).InvokeEvent(PENDING))
    port.SetPanelVisibility("default")


def _follows(proxy: Any, own_id: int) -> bool:
    waiting, seen = [proxy], set()
    while waiting and own_id not in seen:
        proxy = waiting.pop()
        if proxy is not None and proxy.GetGlobalID() not in seen:
            seen.add(proxy.GetGlobalID())
            waiting += map(proxy.GetProducerProxy, range(proxy.GetNumberOfProducers()))
    return own_id in seen
