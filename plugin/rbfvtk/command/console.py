"""Prints text that the console may not be able to spell."""

from typing import Any


def say(text: str, stream: Any) -> None:
    """Redirected output on Windows is cp1252, and a file's name can be anything."""
    encoding = getattr(stream, "encoding", None) or "utf-8"  # ParaView's streams have none
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
