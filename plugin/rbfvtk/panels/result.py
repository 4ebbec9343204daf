"""The part of a panel that tells of the last run."""

from xml.etree.ElementTree import Element

from ..labels import label_of
from .controls import Fixture, documentation, node, when


def _fixture(tag: str, name: str, tooltip: str, *hints: Element, **attributes: object) -> Fixture:
    element = node(tag, node("Hints", *hints), name=name, label=label_of(name), **attributes)
    element.append(documentation(tooltip))
    return Fixture(name, element)


RESULT = [
    _fixture(
        "IntVectorProperty",
        "Stopped",
        "Whether the last run was aborted.",
        command="GetStopped",
        information_only=1,
        number_of_elements=1,
        default_values=0,
    ),
    _fixture(
        "Property",
        "RunAgain",
        "Starts the work that was aborted again.",
        when("Stopped", 1),
        command="RunAgain",
        panel_widget="command_button",
    ),
    _fixture(
        "StringVectorProperty",
        "Summary",
        "What was read, assumed and found in the last run. It is also a field array.",
        node("Widget", type="multi_line"),
        command="GetSummary",
        information_only=1,
        number_of_elements=1,
        panel_visibility="default",
    ),
]
