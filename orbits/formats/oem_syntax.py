"""The two ways to write an Orbit Ephemeris Message, KVN and XML. Each gives raw segments."""

import re
from dataclasses import dataclass, field
from itertools import islice

from orbits.errors import OrbitError
from orbits.formats.diagnostics import Diagnostics
from orbits.formats.omm_syntax import xml_elements

_KEY_LINE = re.compile(r"([A-Za-z]\w*+)\s*+=(.*)")
_UNIT = re.compile(r"\[km(?:/s(?:\*\*2)?)?\]", re.IGNORECASE)
_STATE_TAGS = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
# What marks a state and a segment, in KVN and then in XML.
_KVN_MARKS = (
    re.compile(r"\n[> \t]*+\d[^\n:]{0,40}+:"),
    re.compile(r"\n[> \t]*+META_START", re.IGNORECASE),
)
_XML_MARKS = (
    re.compile(r"</(?:\w++:)?stateVector>", re.IGNORECASE),
    re.compile(r"</(?:\w++:)?metadata>", re.IGNORECASE),
)


@dataclass
class RawSegment:
    """A segment as it is written: its first line, its metadata, and each state's line and text."""

    line: int
    keys: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int, str]] = field(default_factory=list)


def count_states_and_segments(text: str, most: int, *, xml: bool) -> tuple[int, int]:
    """Count both without parsing the text. Each count stops just past `most`."""
    marks = _XML_MARKS if xml else _KVN_MARKS
    states, segments = (sum(1 for _ in islice(mark.finditer(text), most + 1)) for mark in marks)
    return states, segments


def kvn_segments(text: str, diagnostics: Diagnostics) -> list[RawSegment]:
    """The segments of KVN text. Comments, covariances and the header are passed over."""
    raw_segments: list[RawSegment] = []
    part, opened = "header", 0
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.lstrip("> \t").rstrip(",; \t")
        word = line[:16].upper()
        if not line or word.startswith(("COMMENT", "#", "```")):
            continue
        if word == "META_START":
            raw_segments.append(RawSegment(number))
            part, opened = "META", number
        elif word == "COVARIANCE_START":
            part, opened = "COVARIANCE", number
        elif word == f"{part}_STOP":
            part = "states"
        elif word.startswith("CCSDS_OEM_VERS"):
            part = "header"
        elif part == "states":
            raw_segments[-1].rows.append((number, _UNIT.sub("", line) if "[" in line else line))
        elif part == "META" and (match := _KEY_LINE.match(line)):
            raw_segments[-1].keys[match[1].upper()] = match[2].strip().strip('"')
        elif part == "META" and line[0].isdigit():
            break
    if part in ("META", "COVARIANCE"):
        raise OrbitError(
            f"{diagnostics.source}, line {opened}: {part}_START has no {part}_STOP. The file is "
            "cut or damaged: fetch it again."
        )
    return raw_segments


def xml_segments(text: str, diagnostics: Diagnostics) -> list[RawSegment]:
    raw_segments: list[RawSegment] = []
    fields: dict[str, str] = {}

    def take(tag: str, content: str, line: int) -> None:
        if tag == "METADATA":
            raw_segments.append(RawSegment(line, fields.copy()))
        elif tag == "STATEVECTOR" and raw_segments:
            raw_segments[-1].rows.append(
                (line, " ".join(fields.get(key, "") for key in _STATE_TAGS))
            )
        fields[tag] = content
        if tag in ("METADATA", "STATEVECTOR", "SEGMENT"):
            fields.clear()

    xml_elements(text, diagnostics, take)
    return raw_segments
