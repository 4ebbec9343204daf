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
    listed: bool = False  # whether the algorithm `offers` a list for it
    function: str | None = None  # what it is to the widget of its group


@dataclass(frozen=True)
class Port:
    name: str
    tooltip: str
    types: Sequence[str]
    index: int = 0  # all but the first are optional, and chosen in the panel


@dataclass(frozen=True)
class Fixture:
    """A part of a panel that is no setting."""

    name: str
    element: Element


Groups = dict[str, Sequence[Control | Port | Fixture]]


def node(tag: str, *children: Element, **attributes: object) -> Element:
    element = Element(tag, {key: str(value) for key, value in attributes.items()})
    element.extend(children)
    return element


def documentation(text: str) -> Element:
    element = node("Documentation")
    element.text = text
    return element


def choices(options: Iterable[str]) -> list[Element]:
    strings = [node("String", value=option) for option in options]
    return [node("StringListDomain", *strings, name="choices")]


def from_input() -> Element:
    return node("RequiredProperties", node("Property", name="Input", function="Input"))


def when(name: str, value: object, inverse: bool = False) -> Element:
    condition = {"property": name, "value": value, "inverse": int(inverse)}
    return node("PropertyWidgetDecorator", type="GenericDecorator", mode="visibility", **condition)


def files() -> list[Element]:
    return [node("FileListDomain", name="files")]


def in_render_view(display: str) -> list[Element]:
    """Also where the input is a table, whose spreadsheet is the active view."""
    return [
        node("View", type="RenderView"),
        node("PipelineIcon", name="GEOMETRY"),  # or ParaView looks for one of the view's name
        node("Representation", view="RenderView", type=display),
    ]


def panel(
    groups: Groups,
    *ports: Port,
    opens: Element | None = None,
    hints: Sequence[Element] = (),
    widgets: Mapping[str, str] | None = None,
    outputs: Sequence[str] = (),
) -> Callable[[Any], Any]:
    """The class decorator that shows an algorithm in ParaView.

    A reader says what it `opens`. `widgets` has those of the groups that have one. `outputs` are
    the names of the ports, if there are several.
    """
    # Not at the top: the command takes its options from the controls, and runs without ParaView.
    from paraview.util.vtkAlgorithm import smhint, smproperty, smproxy

    def decorate(algorithm: Any) -> Any:
        summary = algorithm.__base__.__doc__
        elements = [node("Documentation", short_help=summary, long_help=summary)]
        elements[0].text = summary
        elements += map(_port, ports)
        elements += [node("OutputPort", name=name, index=k) for k, name in enumerate(outputs)]
        for label, members in groups.items():
            elements += [element for item in members for element in _elements(item, algorithm)]
            elements.append(_group(label, members, (widgets or {}).get(label)))
        every = [node("ShowInMenu", category=MENU) if opens is None else opens, *hints]
        if issubclass(algorithm, ImageSource):
            every += in_render_view(representation.NAME)
            every[-1].attrib |= {"port": "0"} if outputs else {}
        described = smhint.xml(_text(every))(smproperty.xml(_text(elements))(algorithm))
        proxy = smproxy.filter if ports else smproxy.source
        return proxy(label=algorithm.LABEL, support_reload=False)(described)

    return decorate


def _elements(item: Control | Port | Fixture, algorithm: Any) -> list[Element]:
    if not isinstance(item, Control):
        return [_port(item) if isinstance(item, Port) else item.element]
    element = _control(item, defaults_of(algorithm).get(item.name, ""))
    if not item.listed:
        return [element]
    # ParaView's lists of arrays cannot be narrowed, and give other entries a no-entry sign.
    name = f"{item.name}Offers"
    setattr(algorithm, f"Get{name}", lambda self: self.offers(item.name))
    offers = node("StringVectorProperty", name=name, command=f"Get{name}", information_only=1)
    domain = "StringListDomain"
    if "repeat_command" in item.attributes:  # check boxes
        domain = "ArraySelectionDomain"
        element.set("information_property", name)
        offers.set("number_of_elements_per_command", "2")
    source = node("RequiredProperties", node("Property", name=name, function="ArrayList"))
    element.insert(0, node(domain, source, name="offers"))
    return [offers, element]


def _group(label: str, members: Sequence[Control | Port | Fixture], widget: str | None) -> Element:
    group = node("PropertyGroup", label=label)
    for item in members:
        entry = SubElement(group, "Property", name=item.name)
        if isinstance(item, Control) and item.function:
            entry.set("function", item.function)
    if widget:
        group.set("panel_widget", widget)
        SubElement(group, "Property", name="Input", function="Input")
    return group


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
    element.append(documentation(control.tooltip))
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
        name=port.name,
        command="SetInputConnection",
        port_index=port.index,
    )
    if port.index:
        element.attrib |= {
            "panel_widget": "input_selector",
            # It offers what follows the filter too. `client` shows it, once it guards against that.
            "panel_visibility": "never",
            "null_on_empty": "1",
        }
        element.append(node("Hints", node("Optional")))
    element.append(documentation(port.tooltip))
    return element
