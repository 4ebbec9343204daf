"""The units that a file states in words: in a banner, a comment or an attribute."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

from ..wording import option
from . import names, units
from .options import POSITION, VELOCITY, Options
from .table import Table

# The words that stand for several roles.
_SUBJECTS = {
    "(position|coordinate|coord|length|distance|space|spatial)s?|xyz": POSITION,
    "velocity|velocities|vel|speeds?|uvw": VELOCITY,
    "times?": ("time",),
}
# Only these may stand before a subject, or between it and its unit. So "focal length in mm" and
# "x offset in mm" state nothing.
_LINKS = re.compile(
    "units?|in|is|are|and|of|the|all|given|measured|components?|particles?|respectively|[-,;:.]"
)
_SETTING = re.compile(r"\S+\s*[:=]\s*[-+.]?\d\S*")  # the unit in "x [mm]: 50" is that of the 50


def with_stated_units(label: dict[str, str], table: Table, options: Options) -> dict[str, str]:
    """The label of each role, with the unit from the table's comments where it has none."""
    stated = defaultdict(set)
    subjects = tuple((role, names.parse(name).key) for role, name in label.items())
    for line in table.comments:
        for role, unit in _statements(line, subjects):
            stated[role].add(unit)
    found = dict(label)
    for role, name in label.items():
        meanings = {units.length(u) or units.speed(u) or units.seconds(u) for u in stated[role]}
        if len(meanings) == 1 and not names.parse(name).unit:
            found[role] = f"{name} [{min(stated[role])}]"
    has_speed = options.velocity_unit or table.velocity_unit or names.parse(found.get("u", "")).unit
    has_length = options.length_unit or table.length_unit or names.parse(found["x"]).unit
    if "u" in label and not (has_speed and has_length):  # converting only one would spoil gradients
        found |= {role: name for role, name in label.items() if role != "time"}
    is_known = options.length_unit or table.length_unit or names.parse(found["x"]).unit
    if not is_known and (match := re.search(r"\b[cmuµμ]m\b", " ".join(table.comments))):
        table.remarks.warnings.append(
            f"The file's comments mention {match[0]}: give {option('length_unit')} and "
            f"{option('velocity_unit')}. They do not state the units clearly enough to use them."
        )
    return found


@lru_cache(maxsize=256)  # the files of a series repeat their comments
def _statements(line: str, subjects: tuple[tuple[str, str], ...]) -> list[tuple[str, str]]:
    """The roles and units in "x [mm]", "u, v in m/s", "LengthUnit=mm" or "Units: mm, m/s"."""
    found: list[tuple[str, str]] = []
    waiting: list[str] = []
    is_list = False
    words = [".", *_words(_SETTING.sub(" ? ", line))]
    for before, word in pairwise(words):
        key = word.lower()
        is_qualified = before.isalpha() and not (
            _LINKS.fullmatch(before.lower()) or units.is_unit(before)
        )
        meant = [role for role, name in subjects if names.key_of(word) in (role, name)]
        group = next((roles for words, roles in _SUBJECTS.items() if re.fullmatch(words, key)), ())
        if (meant or group) and (waiting or not is_qualified):
            # In "x position in mm", the second word only describes the first.
            waiting, is_list = (meant if is_list else waiting + meant) or list(group), False
        elif before == "." and key in ("unit", "units"):
            waiting, is_list = [role for role, _ in subjects], True
        elif not _LINKS.fullmatch(key):
            found += [(role, unit) for role in waiting if (unit := _suited(role, word, is_list))]
            if not (is_list and units.is_unit(word)):
                waiting = []
    return found


def _words(line: str) -> Iterator[str]:
    """The words and punctuation of a line. A unit such as "m s-1" counts as one word."""
    line = re.sub(r"(?<=[A-Za-z])_?(?=Unit)|_(?=unit)", " ", line)
    line = re.sub(r"[,;:]|\.(?!\S)", r" \g<0> ", line)
    words = re.findall(r"""[^\s=#%!()\[\]{}"']+""", line)
    place = 0
    while place < len(words):
        count = next((n for n in (3, 2) if units.speed(" ".join(words[place : place + n]))), 1)
        yield " ".join(words[place : place + count])
        place += count


def _suited(role: str, unit: str, is_list: bool) -> str | None:
    """The unit, if the role can have it."""
    if role in POSITION:
        return unit if units.length(unit) else None
    if role in VELOCITY:
        if not is_list and units.length(unit) == (1, "px"):
            return "px/frame"
        return unit if units.speed(unit) else None
    return unit if role == "time" and units.seconds(unit) else None
