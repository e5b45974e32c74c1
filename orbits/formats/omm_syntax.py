"""The four ways to write an OMM: JSON, XML, KVN and CSV. Each gives the same flat records."""

import json
import re
from collections.abc import Callable, Iterator
from xml.parsers import expat

import numpy as np

from orbits.errors import OrbitError
from orbits.formats.csv_syntax import require_fit, split_table
from orbits.formats.diagnostics import Diagnostics
from orbits.formats.omm import ELEMENT_FIELDS, KEYWORDS, Record, keyword

MAX_NESTING = 32

_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_JSON_GAP = re.compile(r"[\s,]*+(?:(?:#|//|```).*+\s*+)*+")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_KVN_LINE = re.compile(r"[>\s]*+(\w++)\s*+=(.*)")


def _too_deep(source: str) -> OrbitError:
    return OrbitError(
        f"{source} is nested over {MAX_NESTING} levels deep, which no element file is. "
        "Check that it is the right file."
    )


def _holds_elements(fields: dict[str, str]) -> bool:
    return not fields.keys().isdisjoint(("NORAD_CAT_ID", "EPOCH", *ELEMENT_FIELDS))


def json_records(text: str, diagnostics: Diagnostics) -> list[Record]:
    """Records from an array, one object, or several documents in a row, under any wrapper."""
    brackets = _JSON_STRING.sub("", text).encode("ascii", "ignore").translate(None, _NOT_BRACKETS)
    depth = 0
    for start in range(0, len(brackets), 2**16):
        opens = np.isin(np.frombuffer(brackets[start : start + 2**16], np.uint8), list(b"[{"))
        depths = depth + np.cumsum(np.where(opens, 1, -1))
        depth = depths[-1]
        if depths.max() > MAX_NESTING:
            raise _too_deep(diagnostics.source)
    records: list[Record] = []

    # Taking each object as it closes keeps the whole records of a download that was cut.
    def collect(pairs: list[tuple[str, object]]) -> None:
        texts = ((keyword(key), value) for key, value in pairs if isinstance(value, str))
        fields = {key: value.strip() for key, value in texts if key in KEYWORDS}
        if _holds_elements(fields):
            records.append((f"record {len(records) + 1}", fields))

    decoder = json.JSONDecoder(
        object_pairs_hook=collect, parse_float=str, parse_int=str, parse_constant=str, strict=False
    )
    position = 0
    try:
        while (gap := _JSON_GAP.match(text, position)) and gap.end() < len(text):
            _, position = decoder.raw_decode(text, gap.end())
    except json.JSONDecodeError as error:
        diagnostics.fault(
            f"line {error.lineno}, column {error.colno}",
            "The JSON is cut or damaged, and nothing from here on was read. Fetch it again.",
        )
    except RecursionError:  # Stray closing brackets in a comment can hide the depth.
        raise _too_deep(diagnostics.source) from None
    return records


def xml_records(text: str, diagnostics: Diagnostics) -> list[Record]:
    """One record for each <segment> or <omm>."""
    records: list[Record] = []
    fields: dict[str, str] = {}

    def take(key: str, content: str, line: int) -> None:
        if key in KEYWORDS:
            fields[key] = content
        elif key in ("SEGMENT", "OMM"):
            if _holds_elements(fields):
                records.append((f"line {line}", fields.copy()))
            fields.clear()

    xml_elements(text, diagnostics, take)
    return records


def xml_elements(
    text: str, diagnostics: Diagnostics, take: Callable[[str, str, int], None]
) -> None:
    """Give `take` each element as it closes: its upper-case tag, its text and its first line.

    Entity declarations are refused, never expanded.
    """
    parser = expat.ParserCreate()
    parser.buffer_text = True
    body = text.lstrip()
    blank_lines = text.count("\n", 0, len(text) - len(body))
    # A root of our own lets files that were joined end to end parse as one document.
    body = re.sub(r"<\?xml[^<>]*+>", "", body)
    if re.search(r"<!(?:DOCTYPE|ENTITY)", body, re.IGNORECASE):
        raise OrbitError(
            f"{diagnostics.source} declares a DOCTYPE or entities, which are never expanded. "
            "An OMM or OEM needs neither: remove the declaration."
        )
    content: list[str] = []
    lines: list[int] = []

    def start(_tag: str, _attributes: object) -> None:
        lines.append(parser.CurrentLineNumber + blank_lines)
        content.clear()
        if len(lines) > MAX_NESTING + 1:
            raise _too_deep(diagnostics.source)

    def end(tag: str) -> None:
        take(tag.rpartition(":")[2].upper(), "".join(content).strip(), lines.pop())
        content.clear()

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = content.append
    try:
        parser.Parse(f"<file>{body}</file>".encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        diagnostics.fault(
            f"line {error.lineno + blank_lines}",
            f"The XML is cut or damaged ({expat.ErrorString(error.code)}), and nothing from here "
            "on was read. Fetch it again.",
        )


def kvn_records(text: str, diagnostics: Diagnostics) -> Iterator[Record]:
    """KEY = value lines. A record ends where the next starts, or where a keyword comes again."""
    fields: dict[str, str] = {}
    first_line = last_line = 0
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if not (match := _KVN_LINE.match(line)):
            continue
        key, value = match[1].upper(), match[2].strip()
        if key in fields or key == "CCSDS_OMM_VERS":
            if fields:
                yield f"line {first_line}", fields
            fields = {}
        if key in KEYWORDS:
            if not fields:
                first_line = number
            if key != "OBJECT_NAME" and value.endswith("]"):
                value = value.rpartition("[")[0].strip()  # The unit, as in 51.6 [deg].
            fields[key], last_line = value.strip('"'), number
    if last_line == len(lines) and list(fields)[-1:] == ["BSTAR"]:
        # .27777E-3 cut before its exponent is still a number, and a thousand times too large.
        diagnostics.warn(
            f"line {last_line}", "The file ends within this line: check that it is whole."
        )
    if fields:
        yield f"line {first_line}", fields


def csv_records(text: str, diagnostics: Diagnostics) -> Iterator[Record]:
    """One record a row, under a header of OMM keywords in any order and case."""
    spellings = {key.lower().replace("_", gap) for key in KEYWORDS for gap in "_ -"}
    header, rows, _ = split_table(text, diagnostics.source, spellings)
    columns = {keyword(title): n for n, title in enumerate(header) if title in spellings}
    # A row that stops in the last column we use may have lost digits there.
    needed = min(max(columns.values(), default=0) + 2, len(header))
    for line, cells in rows:
        if sum(map(bool, cells)) == 1 and cells[0] and len(cells[0].split()) > 3:
            continue  # A note under the table.
        try:
            require_fit(header, cells)
            if len(cells) < needed:
                raise OrbitError(
                    f"The row is cut short: it has {len(cells)} of {len(header)} values. "
                    "Fetch the file again."
                )
        except OrbitError as error:
            diagnostics.fault(f"line {line}", error)
        else:
            yield f"line {line}", {key: cells[column] for key, column in columns.items()}
