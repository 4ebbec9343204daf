"""Reads and sets proxies directly. `paraview.simple` would write each step into a trace."""

from typing import Any

from paraview.modules.vtkRemotingServerManager import vtkSMPropertyHelper, vtkSMProxyIterator


def registered(session: Any, group: str) -> list[Any]:
    proxies, found = vtkSMProxyIterator(), []
    proxies.SetSessionProxyManager(session)
    proxies.SetModeToOneGroup()
    proxies.Begin(group)
    while not proxies.IsAtEnd():
        found.append(proxies.GetProxy())
        proxies.Next()
    return found


def input_of(proxy: Any) -> Any:
    connection = proxy.GetProperty("Input")
    return connection.GetProxy(0) if connection and connection.GetNumberOfProxies() else None


def consumers_of(proxy: Any, kind: str) -> list[Any]:
    every = map(proxy.GetConsumerProxy, range(proxy.GetNumberOfConsumers()))
    return list(dict.fromkeys(one for one in every if one is not None and one.IsA(kind)))


def finding(source: Any, name: str) -> str | None:
    """A field array of text."""
    array = source.GetDataInformation().GetFieldDataInformation().GetArrayInformation(name)
    return array.GetStringValue(0) if array and array.GetNumberOfStringValues() else None


def assign(proxy: Any, **settings: Any) -> None:
    """Each in one step, as the panel answers every change, also a half-made one."""
    for name, value in settings.items():
        if not isinstance(value, list):
            vtkSMPropertyHelper(proxy, name).Set(value)
        elif isinstance(value[0], str):
            proxy.GetProperty(name).SetElements(value)
        else:
            proxy.GetProperty(name).SetElements(value, len(value))
    proxy.UpdateVTKObjects()
