"""One reader for every element file. The format is told from the content."""

import html
import re
from collections.abc import Iterable
from pathlib import Path

from orbits.elements import Catalogue, ElementSet, Satellite
from orbits.errors import OrbitError
from orbits.formats import oem, oem_syntax, omm_syntax
from orbits.formats.diagnostics import Report
from orbits.formats.encoding import decode, read_bytes, source_name, unpack
from orbits.formats.omm import Record, read_records
from orbits.formats.text import printable
from orbits.formats.tle import read_tle
from orbits.identity import group_by_satellite

MAX_FILE_BYTES = 128 * 2**20
MAX_LINES = 4_000_000

_SNIFFED_CHARACTERS = 100_000
_HTML = re.compile(r"<(?:!doctype\s+html|html|head|body\b[^<>]*>\s*<[hp]|title|pre|h1)\b", re.I)
_OMM_TAG = re.compile(r"<(?:\w++:)?(?:ndm|omm|segment)\b", re.I)
_OEM_TAG = re.compile(r"<(?:\w++:)?oem\b", re.I)
_OEM_KVN = re.compile(r"^[> \t]*+CCSDS_OEM_VERS[ \t]*+=", re.I | re.M)
_JSON = re.compile(r'\s*+(?:(?:#|//|```).*+\s*+)*+(?:\[\s*+[\[\]{"]|\{\s*+["}])')
_KVN = re.compile(r"^[> \t]*+(?:CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*+=", re.I | re.M)
_CSV = re.compile(
    r'[,;\t|][ "]*+(?:MEAN[_ -]MOTION|RA_OF_ASC_NODE|NORAD_CAT_ID)[ "]*+[,;\t|\n]', re.I
)


def read_elements(path: str | Path) -> Catalogue:
    """Read a TLE, OMM or OEM file in any form, or standard input for "-"."""
    return parse_elements(read_bytes(path, max_bytes=MAX_FILE_BYTES), source_name(path))


def parse_elements(data: bytes, source: str) -> Catalogue:
    """Read the bytes of an element file, which messages call `source`.

    Damaged sets are skipped and named in the warnings. With no good set, it raises OrbitError.
    """
    report, files = Report(source), unpack(data, source, max_bytes=MAX_FILE_BYTES)
    sets, tables, refusals, lines = list[ElementSet](), [], [], 0
    code_page_guessed, states, segments = False, 0, 0
    for name, content in files:
        part = Report(name)
        try:
            text, guessed = decode(content, name)
        except OrbitError as error:
            refusals.append((name, error))
            continue
        code_page_guessed |= guessed
        if (lines := lines + text.count("\n")) > MAX_LINES:
            raise OrbitError(
                f"{source} has over {MAX_LINES:,} lines. Keep only the sets that you need."
            )
        if syntax := _oem_syntax(text):
            more = oem_syntax.count_states_and_segments(text, oem.MAX_STATES, xml=syntax == "xml")
            states, segments = states + more[0], segments + more[1]
            oem.require_size(states, segments, source)
            tables.append((_ephemeris_blocks(text, syntax, part), part))
            continue
        try:
            sets += _read_sets(text, part)
        except OrbitError as error:
            refusals.append((name, error))
        report.absorb(part)
    if sets and tables:
        raise OrbitError(f"{source} holds both element sets and ephemerides. Give one kind.")
    satellites = _ephemerides(tables, report) if tables else group_by_satellite(sets, report)
    if not satellites:
        raise OrbitError(_why_empty("", False, report)) if report.faults else refusals[0][1]
    for satellite in satellites:
        if code_page_guessed and not satellite.name.isascii():
            report.doubt(
                f"satellite {satellite.norad_id}",
                "The file is not Unicode, so the name was read as Windows-1252. "
                "If it looks wrong, save the file as UTF-8.",
            )
    passed_over = [f"{name} gave no orbit, and was passed over." for name, _ in refusals]
    return Catalogue(satellites, (*report.warnings(), *passed_over), tuple(report.faults))


def _oem_syntax(text: str) -> str | None:
    """How an OEM is written, "kvn" or "xml"; None if the text is something else."""
    top = text[:_SNIFFED_CHARACTERS]
    if "OEM" not in top.upper():
        return None
    return "kvn" if _OEM_KVN.search(top) else "xml" if _OEM_TAG.search(top) else None


def _ephemeris_blocks(text: str, syntax: str, report: Report) -> list[oem_syntax.Block]:
    """The segments of an OEM."""
    blocks = (oem_syntax.xml_blocks if syntax == "xml" else oem_syntax.kvn_blocks)(text, report)
    if report.faults:
        raise OrbitError(report.faults[0].reason)
    if not blocks:
        raise OrbitError(f"{report.source} is an OEM with no segment. Fetch it again.")
    return blocks


def _ephemerides(
    tables: list[tuple[list[oem_syntax.Block], Report]], report: Report
) -> tuple[Satellite, ...]:
    # The quick count before parsing misses states whose time starts with a word.
    every = [block for blocks, _ in tables for block in blocks]
    oem.require_size(sum(len(block.rows) for block in every), len(every), report.source)
    pieces: list[oem.Piece] = []
    for blocks, part in tables:
        pieces += oem.read_blocks(blocks, part)
        report.absorb(part)
    if not pieces:
        raise OrbitError(
            f"{report.source} has no segment with two usable states. Export a longer ephemeris."
        )
    return oem.satellites_of(pieces, report)


def _read_sets(text: str, report: Report) -> list[ElementSet]:
    """An OMM's records, or else the two-line sets that stand anywhere in the text."""
    top = text[:_SNIFFED_CHARACTERS]
    is_page = top.lstrip().startswith("<") and bool(_HTML.search(top)) and not _OMM_TAG.search(top)
    text = _page_text(text) if is_page else text
    as_omm, as_tle, refusal = Report(report.source), Report(report.source), None
    try:
        sets = list(read_records(_omm_records(text, as_omm), as_omm))
    except OrbitError as error:
        sets, refusal = [], error
    if sets:
        report.absorb(as_omm)
        return sets
    sets = list(read_tle(text, as_tle))
    report.absorb(as_tle if sets or as_tle.faults else as_omm)
    if not sets:
        raise refusal or OrbitError(_why_empty(top, is_page, report))
    if _JSON.match(top) and sum(map(text.count, "[{")) > sum(map(text.count, "]}")):
        report.doubt("at its end", "The JSON is cut, so sets may be missing. Fetch it again.")
    return sets


def _omm_records(text: str, report: Report) -> Iterable[Record]:
    top = text[:_SNIFFED_CHARACTERS]
    if _JSON.match(top):
        return omm_syntax.json_records(text, report)
    if _OMM_TAG.search(top) or re.match(r"\s*+<(?:\?xml|!DOCTYPE|\w++><)", top):
        return omm_syntax.xml_records(text, report)
    if _KVN.search(top):
        return omm_syntax.kvn_records(text, report)
    if _CSV.search(top):
        return omm_syntax.csv_records(text, report)
    return ()


def _page_text(page: str) -> str:
    """What a browser would show, since "Save page" wraps good sets in HTML too."""
    page = re.sub(r"(?:<br\s*+/?>|</(?:tr|p|div|li)>)\n?", "\n", page, flags=re.I)
    page = re.sub(r"</t[dh]>", "\t", page, flags=re.I)
    page = re.sub(r"<title>[^<>]*+", "", page, flags=re.I)
    page = re.sub(r"<[^<>]*+>", lambda tag: "\n" * tag[0].count("\n"), page)
    # Python refuses to convert a very long number, so only short references are unescaped.
    return re.sub(r"&#?\w{1,10};", lambda name: html.unescape(name[0]), page).replace("\xa0", " ")


def _why_empty(top: str, is_page: bool, report: Report) -> str:
    source = report.source
    if report.faults:
        count = report.fault_count
        others = f" All {count} sets in the file are unusable." if count > 1 else ""
        return report.faults[0].reason + (others or " The file has no other element set.")
    if is_page:
        title = re.search(r"<title>([^<>]{1,80})", top, re.I)
        named = f" titled {printable(title[1])!r}" if title else ""
        return (
            f"{source} is an HTML page{named}, not an element file. The server probably sent an "
            "error or a login page: download the elements again."
        )
    if not top.strip():
        return f"{source} is empty. Download the elements again."
    return (
        f"{source} holds no element sets: it starts with {printable(top.lstrip()[:60])!r}. "
        "Give TLEs, OMM as CSV, JSON, XML or KVN, or OEM as KVN or XML."
    )
