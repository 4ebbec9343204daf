"""Describes a panel, and writes ParaView's XML for it. Defaults come from the algorithm."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from ..image_source import ImageSource
from ..labels import label_of
from ..settings import defaults_of
from . import representation

MENU = "RBF Statistics"
KINDS = {bool: "Int", int: "Int", float: "Double", str: "String"}


@dataclass(frozen=True)
class Control:
    name: str
    tooltip: str
    parts: Sequence[Element] = ()  # domains
    advanced: bool = False
    shown: Element | None = None  # a condition, from `when`
    hints: Sequence[Element] = ()
    attributes: Mapping[str, str] = field(default_factory=dict)  # of the XML, over the usual ones


@dataclass(frozen=True)
class Port:
    name: str
    tooltip: str
    types: Sequence[str]
    index: int = 0  # all but the first are optional, and chosen in the panel


Groups = dict[str, Sequence[Control | Port]]


def node(tag: str, *children: Element, **attributes: object) -> Element:
    element = Element(tag, {key: str(value) for key, value in attributes.items()})
    element.extend(children)
    return element


def choices(options: Iterable[str]) -> list[Element]:
    strings = [node("String", value=option) for option in options]
    return [node("StringListDomain", *strings, name="choices")]


def arrays(first: str) -> list[Element]:
    """A list of the input's arrays, headed by `first`."""
    domain = {"name": "array_list", "input_domain_name": "arrays", "none_string": first}
    return [node("ArrayListDomain", from_input(), **domain)]


def from_input() -> Element:
    return node("RequiredProperties", node("Property", name="Input", function="Input"))


def when(name: str, value: object, inverse: bool = False) -> Element:
    condition = {"property": name, "value": value, "inverse": int(inverse)}
    return node("PropertyWidgetDecorator", type="GenericDecorator", mode="visibility", **condition)


def files() -> list[Element]:
    return [node("FileListDomain", name="files")]


def panel(groups: Groups, *ports: Port, opens: Element | None = None) -> Callable[[Any], Any]:
    """The class decorator that shows an algorithm in ParaView. A reader says what it `opens`."""
    # Not at the top: the command takes its options from the controls, and runs without ParaView.
    from paraview.util.vtkAlgorithm import smhint, smproperty, smproxy

    def decorate(algorithm: Any) -> Any:
        defaults = defaults_of(algorithm)
        summary = algorithm.__base__.__doc__
        elements = [node("Documentation", short_help=summary, long_help=summary)]
        elements[0].text = summary
        elements += map(_port, ports)
        for label, members in groups.items():
            elements += [
                _port(item)
                if isinstance(item, Port)
                else _control(item, defaults.get(item.name, ""))
                for item in members
            ]
            listed = [node("Property", name=item.name) for item in members]
            elements.append(node("PropertyGroup", *listed, label=label))
        hints = [node("ShowInMenu", category=MENU) if opens is None else opens]
        if issubclass(algorithm, ImageSource):
            hints.append(node("Representation", view="RenderView", type=representation.NAME))
        described = smhint.xml(_text(hints))(smproperty.xml(_text(elements))(algorithm))
        proxy = smproxy.filter if ports else smproxy.source
        return proxy(label=algorithm.LABEL, support_reload=False)(described)

    return decorate


def _text(elements: list[Element]) -> str:
    return "\n".join(tostring(element, encoding="unicode") for element in elements)


def _control(control: Control, default: Any) -> Element:
    values = np.ravel(default).tolist()
    kind = type(values[0])
    element = node(
        f"{KINDS[kind]}VectorProperty",
        *control.parts,
        name=control.name,
        label=label_of(control.name),
        command=f"Set{control.name}",
        number_of_elements=len(values),
        default_values=" ".join(str(int(v) if kind is bool else v) for v in values),
        panel_visibility="advanced" if control.advanced else "default",
    )
    element.attrib |= control.attributes
    if kind is bool:
        SubElement(element, "BooleanDomain", name="bool")
    hints = SubElement(element, "Hints")
    hints.extend(control.hints)
    if kind is str:  # or ParaView would put some array of the active source there
        SubElement(hints, "NoDefault")
    if control.shown is not None:
        hints.append(control.shown)
    SubElement(element, "Documentation").text = control.tooltip
    return element


def _port(port: Port) -> Element:
    types = [node("DataType", value=name) for name in port.types]
    element = node(
        "InputProperty",
        node(
            "ProxyGroupDomain",
            *(node("Group", name=g) for g in ("sources", "filters")),
            name="groups",
        ),
        node("DataTypeDomain", *types, name="input_type"),
        node("InputArrayDomain", name="arrays", attribute_type="any", optional=1),
        name=port.name,
        command="SetInputConnection",
        port_index=port.index,
    )
    if port.index:
        element.attrib |= {
            "panel_widget": "input_selector",
            "panel_visibility": "default",
            "null_on_empty": "1",
        }
        element.append(node("Hints", node("Optional")))
    SubElement(element, "Documentation").text = port.tooltip
    return element
