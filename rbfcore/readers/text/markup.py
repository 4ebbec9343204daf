"""The elements of an XML file, one by one."""

from collections.abc import Callable
from xml.parsers import expat

from .decoding import LONGEST_RECORD, TextFile, too_long
from .rows import LineError, repair


def walk(file: TextFile, visit: Callable[[str, dict[str, str]], None]) -> None:
    """Call `visit` with each tag and its attributes, which it may index and convert unchecked."""
    parser = expat.ParserCreate()
    pending = 0  # characters since the last tag

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal pending
        pending = 0
        try:
            visit(tag, attributes)
        except (KeyError, ValueError) as error:
            problem = f"lacks {error}" if isinstance(error, KeyError) else "has text for a number"
            line = parser.CurrentLineNumber
            raise LineError(line, f"<{tag}> {problem}: {repair(line)}") from None

    def refuse(*_: object) -> None:
        raise LineError(
            parser.CurrentLineNumber,
            "A DOCTYPE can declare entities, which are never expanded: remove it.",
        )

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse
    try:
        with file.open() as stream:
            while text := stream.read(LONGEST_RECORD // 8):
                pending += len(text)
                parser.Parse(text)
                if pending >= LONGEST_RECORD:
                    raise LineError(parser.CurrentLineNumber, too_long(LONGEST_RECORD))
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise LineError(
            error.lineno,
            "The XML is cut short or damaged: save it again. Reading failed "
            f"({expat.ErrorString(error.code)}).",
        ) from None
