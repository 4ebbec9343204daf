"""How messages name an option in the command: by its flag."""

import re
import shlex

from ..labels import Labels, label_of
from .options import CONTROLS, DEFAULTS, choices_of, flag_of, spelling

# The command has no UseInputBounds: giving the bounds turns it off.
OTHERS = {
    "Walls": "--walls",
    "Surface": "--surface",
    "FileName": "FILES",
    "UseInputBounds": "--sampling-bounds",
}


class Flags(Labels):
    def name(self, name: str) -> str:
        return flag_of(name) if name in CONTROLS else OTHERS.get(name, label_of(name).lower())

    def entry(self, name: str, value: object) -> str:
        flag, text = self.name(name), str(value)
        if name in CONTROLS and choices_of(CONTROLS[name]):
            return f"{flag} {spelling(text)}"
        if isinstance(value, tuple | list):
            return " ".join([flag, *map(str, value)])
        if value in ("", DEFAULTS.get(name)):
            return f"no {flag}"
        if isinstance(value, bool):
            return flag
        if re.fullmatch(r"[\w./:+-]+", text):
            return f"{flag} {text}"
        # Double quotes serve in Windows' shells too.
        return f"{flag} {shlex.quote(text)}" if set(text) & set('"$`\\!') else f'{flag} "{text}"'
