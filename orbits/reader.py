"""One reader for every element file. The format is told from the content."""

import html
import re
from collections.abc import Iterable
from pathlib import Path

from orbits import omm_syntax
from orbits.decoding import decode, read_bytes, source_name
from orbits.elements import Catalogue, ElementSet
from orbits.errors import OrbitError
from orbits.identity import group_by_satellite
from orbits.omm import read_records
from orbits.report import Report
from orbits.text import printable
from orbits.tle import read_tle

MAX_FILE_BYTES = 128 * 2**20
MAX_LINES = 4_000_000

_SNIFFED_CHARACTERS = 100_000
_HTML = re.compile(r"<(?:!doctype\s+html|html|head|body\b[^<>]*>\s*<[hp]|title|pre|h1)\b", re.I)
_OMM_TAG = re.compile(r"<(?:\w++:)?(?:ndm|omm|segment)\b", re.I)
_JSON = re.compile(r'\s*+(?:(?:#|//|```).*+\s*+)*+(?:\[\s*+[\[\]{"]|\{\s*+["}])')
_KVN = re.compile(r"^[> \t]*+(?:CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*+=", re.I | re.M)
_CSV = re.compile(
    r'[,;\t|][ "]*+(?:MEAN[_ -]MOTION|RA_OF_ASC_NODE|NORAD_CAT_ID)[ "]*+[,;\t|\n]', re.I
)


def read_elements(path: str | Path) -> Catalogue:
    """Read a TLE or OMM file in any form, or standard input for "-"."""
    return parse_elements(read_bytes(path, max_bytes=MAX_FILE_BYTES), source_name(path))


def parse_elements(data: bytes, source: str) -> Catalogue:
    """Read the bytes of an element file, which messages call `source`.

    Damaged sets are skipped and named in the warnings. With no good set, it raises OrbitError.
    """
    text, code_page_guessed = decode(data, source, max_bytes=MAX_FILE_BYTES)
    if text.count("\n") > MAX_LINES:
        raise OrbitError(
            f"{source} has over {MAX_LINES:,} lines. Keep only the sets that you need."
        )
    report = Report(source)
    top = text[:_SNIFFED_CHARACTERS]
    is_page = top.lstrip().startswith("<") and bool(_HTML.search(top)) and not _OMM_TAG.search(top)
    satellites = group_by_satellite(
        _read_sets(_page_text(text) if is_page else text, report), report
    )
    if not satellites:
        raise OrbitError(_why_empty(top, is_page, report))
    for satellite in satellites:
        if code_page_guessed and not satellite.name.isascii():
            report.doubt(
                f"satellite {satellite.norad_id}",
                "The file is not Unicode, so the name was read as Windows-1252. "
                "If it looks wrong, save the file as UTF-8.",
            )
    return Catalogue(satellites, report.warnings())


def _read_sets(text: str, report: Report) -> Iterable[ElementSet]:
    top = text[:_SNIFFED_CHARACTERS]
    if _JSON.match(top):
        return read_records(omm_syntax.json_records(text, report), report)
    if _OMM_TAG.search(top) or re.match(r"\s*+<(?:\?xml|!DOCTYPE|\w++><)", top):
        return read_records(omm_syntax.xml_records(text, report), report)
    if _KVN.search(top):
        return read_records(omm_syntax.kvn_records(text, report), report)
    if _CSV.search(top):
        return read_records(omm_syntax.csv_records(text, report), report)
    return read_tle(text, report)


def _page_text(page: str) -> str:
    """What a browser would show, since "Save page" wraps good sets in HTML too."""
    page = re.sub(r"<br\s*+/?>\n?", "\n", page, flags=re.I)
    page = re.sub(r"<title>[^<>]*+", "", page, flags=re.I)
    page = re.sub(r"<[^<>]*+>", lambda tag: "\n" * tag[0].count("\n"), page)
    # Python refuses to convert a very long number, so only short references are unescaped.
    return re.sub(r"&#?\w{1,10};", lambda name: html.unescape(name[0]), page).replace("\xa0", " ")


def _why_empty(top: str, is_page: bool, report: Report) -> str:
    source = report.source
    if report.faults:
        count = report.fault_count
        others = f" All {count} sets in the file are unusable." if count > 1 else ""
        return report.faults[0] + (others or " The file has no other element set.")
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
        "Give TLEs, or OMM as CSV, JSON, XML or KVN."
    )
