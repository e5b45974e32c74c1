"""Sets inside other text, in archives, and as scripts write them."""

import csv
import gzip
import io
import json
import time
import zipfile
from xml.sax.saxutils import escape

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orbits import OrbitError
from orbits.formats import reader
from orbits.formats.omm import format_elements
from orbits.formats.reader import parse_elements
from orbits.formats.tle import checksum
from orbits.selection import select_satellites


def read(text):
    return parse_elements(text if isinstance(text, bytes) else text.encode(), "f")


def plain(rows):
    return "".join(f"{name}\n{one}\n{two}\n" for name, one, two in rows)


@pytest.fixture(scope="module")
def rows(sample_text):
    return list(zip(*[iter(sample_text.splitlines())] * 3, strict=True))


def each(template, top="", bottom=""):
    return lambda rows: top + "".join(template.format(*row) for row in rows) + bottom


def as_json(record, wrap=lambda records: records, **options):
    return lambda rows: json.dumps(wrap([record(*row) for row in rows]), **options)


def as_sheet(header, row, **options):
    def write(rows):
        table = io.StringIO()
        csv.writer(table, **options).writerows([*header, *(row(*each) for each in rows)])
        return table.getvalue()

    return write


def titled(records):
    return {"name": "My list", "sats": records}


KEYED = {
    "json": as_json(lambda n, a, b: {"name": n, "line1": a, "line2": b}, titled),
    "json, name last": as_json(lambda n, a, b: {"l1": a, "l2": b, "name": n}, titled, indent=2),
    "json, name apart": as_json(lambda n, a, b: {"info": {"satname": n}, "tle": f"{a}\r\n{b}"}),
    "json, list": as_json(lambda n, a, b: {"tle": [a, b], "name": n}, indent=1),
    "json, other names": as_json(
        lambda n, a, b: {"name": n, "owner": {"name": "Agency"}, "norad_cat_id": 5, "x": [a, b]}
    ),
    "json, name between": as_json(lambda n, a, b: {"a": a, "name": n, "b": b}),
    "json, backwards": as_json(lambda n, a, b: {"l2": b, "l1": a, "name": n}, indent=1),
    "sheet, backwards": as_sheet([("two", "one", "name")], lambda *row: row[::-1]),
    "json lines": each('{{"tle1": "{1}", "tle2": "{2}", "tle0": "0 {0}"}}\n'),
    "yaml": each("  - name: {0}\n    line1: {1}\n    line2: {2}\n", "name: My list\nsats:\n"),
    "yaml, name last": each("- tle: ['{1}', '{2}']\n  name: {0}\n"),
    "yaml, block": each("- name: {0}\n  tle: |\n    {1}\n    {2}\n"),
    "yaml, list": each("- name: {0}\n  tle:\n  - {1}\n  - {2}\n"),
    "toml": each('[[satellite]]\nline1 = "{1}"\nline2 = "{2}"\nname = "{0}"\n'),
    "ini": each("[Satellite]\nNAME={0}\nNICKNAME=Nick\nTLE1={1}\nTLE2={2}\nSTATUS=0\n"),
    "script": each('name = "{0}"\ns = "{1}"\nt = "{2}"\nuse(s, t)\n', "import sgp4\n"),
    "xml": lambda rows: each("<sat><a>{1}</a><b>{2}</b><name>{0}</name></sat>\n", "<l>", "</l>")(
        [map(escape, row) for row in rows]
    ),
    "sheet": as_sheet([("owner", "line1", "line2", "Name")], lambda n, a, b: ("Us", a, b, n)),
    "sheet, quoted": as_sheet(
        [("Fleet",), ("Satellite", "id", "TLE")],
        lambda n, a, b: (n, 7, f"{a}\n{b}"),
        delimiter=";",
        quoting=csv.QUOTE_ALL,
    ),
    "markdown": each("| {0} | {1} | {2} |\n", "| name | one | two |\n|---|---|---|\n"),
}
UNKEYED = {
    "json, one string": as_json(lambda n, a, b: {"id": "x", "tle": f"{n}\n{a}\n{b}"}),
    "json, rows": as_json(lambda *row: row),
    "json, rows indented": as_json(lambda *row: row, indent=1),
    "json, by name": lambda rows: json.dumps({n: {"line1": a, "line2": b} for n, a, b in rows}),
    "yaml, by name": each("{0}:\n  - {1}\n  - {2}\n"),
    "skyfield": each("sat = EarthSatellite('{1}', '{2}', '{0}', ts)\n"),
    "ephem": each('sat = ephem.readtle("{0}",\n    "{1}",\n    "{2}")\n'),
    "skyfield, by variables": each('a = "{1}"\nb = "{2}"\ns = EarthSatellite(a, b, "{0}", ts)\n'),
    "flat list, name last": lambda rows: repr([x for n, a, b in rows for x in (a, b, n)]),
    "one line": each("{0} {1} {2}\n"),
    "long string": each('tle = """{0}\n{1}\n{2}"""\n'),
    "sheet, no header": as_sheet([], lambda *row: row, delimiter="\t"),
    "sheet, one cell": as_sheet([], lambda *row: ["\n".join(row)]),
    "page": each("<tr><td>{0}</td><td>{1}</td><td>{2}</td></tr>", "<html><table>", "</table>"),
}
WRAPPERS = KEYED | UNKEYED
NAMES = st.from_regex(r"[A-Z]{2}[A-Z0-9]{0,4}(-[0-9]| \([A-Z]\)| R/B|É)?", fullmatch=True)


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("count", [1, 2, 6])
def test_wrapped_sets_read_like_plain_ones(wrapper, count, rows, sample):
    catalogue = read(WRAPPERS[wrapper](rows[:count]))
    assert (catalogue.satellites, catalogue.warnings) == (sample[:count], ())


@given(st.sampled_from(list(KEYED)), st.lists(st.just("") | NAMES, min_size=2, max_size=6))
@settings(max_examples=150)
def test_no_set_takes_anothers_name_when_some_have_none(rows, wrapper, names):
    named = [(name, *row[1:]) for name, row in zip(names, rows, strict=False)]
    found = read(KEYED[wrapper](named)).satellites
    for name, satellite in zip(names, found, strict=True):
        others = (f"NORAD {satellite.norad_id}", "Nick", "Agency")
        assert satellite.name == name if name else satellite.name in others


@given(
    st.sampled_from(list(WRAPPERS)),
    st.floats(0, 1),
    st.integers(0, 3),
    st.text("123456789 \n\"'{}[],:<>\\", max_size=2),
)
@settings(max_examples=300)
def test_damage_in_any_wrapper_gives_no_wrong_orbit_in_silence(rows, wrapper, where, cut, scrap):
    def orbits_in(text):
        catalogue = read(text)
        found = json.loads(format_elements(s.sets[0] for s in catalogue.satellites))
        return [each | {"OBJECT_NAME": ""} for each in found], catalogue.warnings

    text = WRAPPERS[wrapper](rows[:3])
    at = int(where * len(text))
    try:
        found, warnings = orbits_in(text[:at] + scrap + text[at + cut :])
    except OrbitError:
        assert "backwards" in wrapper  # with a line lost, nothing shows the order
        return
    assert warnings or found == orbits_in(text)[0]


@pytest.mark.parametrize("name", ["=1+1", "A=B {2}", "<b>X</b>", "AO-7: OSCAR [+]", 'A "B"'])
def test_an_odd_name_above_its_set_is_not_taken_for_syntax(rows, name):
    assert read(plain([(name, *rows[0][1:])])).satellites[0].name == name


def test_a_damaged_set_in_a_reply_is_named(rows, sample):
    broken = [rows[0], (rows[1][0], rows[1][1], rows[1][2].replace("86.4", "87.4"))]
    catalogue = read(KEYED["json"](broken))
    [damaged] = catalogue.damaged
    assert catalogue.satellites == sample[:1]
    assert (damaged.name, damaged.norad_id) == ("SYNTHETIC-2", 99902)
    assert "checksum" in damaged.reason


def test_a_cut_reply_is_warned_of(rows):
    text = KEYED["json"](rows)
    assert "JSON is cut" in read(text[: text.index("SYNTHETIC-3")]).warnings[0]


def test_a_column_of_first_lines_is_not_paired_with_a_column_of_second_ones(rows):
    with pytest.raises(OrbitError, match="has no line 2 after it"):
        read(json.dumps({"line1": [rows[0][1]] * 2, "line2": [rows[0][2]] * 2}))


@pytest.mark.parametrize(
    "scrap", ["1 ", "1 12345U ", '"name": "', "{[(<a", "name=", "' ", "\n ", "2 12345 1.1 1.1 "]
)
def test_a_long_repetitive_file_takes_no_quadratic_time(scrap, rows, sample):
    filler = scrap * (200_000 // len(scrap))
    started = time.process_time()
    found = read(f"x{filler}\n{KEYED['ini'](rows[:1])}x{filler}").satellites
    assert found[0].sets[0].epoch_s == sample[0].sets[0].epoch_s
    assert time.process_time() - started < 3


@given(st.integers(5, 9), st.integers(8, 12), st.booleans())
def test_wide_fields_keep_their_values(rows, sample, decimals, motion_decimals, summed):
    def wide(line):
        _, number, i, node, e, w, m, n, _ = line.split()
        i, node, w, m = (f"{float(each):.{decimals}f}" for each in (i, node, w, m))
        text = f"2 {number} {i} {node} {e} {w} {m} {float(n):.{motion_decimals}f}"
        return f"{text} 1{(sum(map(int, filter(str.isdigit, text))) + 1) % 10}" if summed else text

    catalogue = read(plain((name, one, wide(two)) for name, one, two in rows))
    assert (catalogue.satellites, len(catalogue.warnings)) == (sample, 1)


def test_a_lost_zero_is_not_taken_for_a_scripts_widths(rows):
    name, one, two = rows[0]
    with pytest.raises(OrbitError, match="line 3"):
        read(plain([(name, one, two.replace("90.0000", "9.0000"))]))


def test_zero_checksums_pass_only_if_all_are_zero(rows, sample):
    zeroed = [(name, one[:68] + "0", two[:68] + "0") for name, one, two in rows]
    assert read(plain(zeroed)).satellites == sample
    assert read(plain(zeroed[:1] + rows[1:])).satellites == sample[1:]
    name, one, two = rows[1]  # whose second line does sum to 0
    assert (checksum(one), checksum(two)) == (7, 0)
    with pytest.raises(OrbitError, match="The checksum is '0'"):
        read(plain([(name, one[:68] + "0", two)]))


def zipped(files, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def test_an_archives_files_are_read_together(rows, sample):
    files = {"a/": "", "a/one.tle": plain(rows[:2]), "__MACOSX/a/._one.tle": "\0\5", "x.txt": "Hi"}
    files["two.gz"] = gzip.compress(format_elements(s.sets[0] for s in sample[2:]).encode())
    catalogue = read(zipped(files))
    assert catalogue.satellites == sample
    assert catalogue.warnings == ("f (x.txt) gave no orbit, and was passed over.",)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (zipped({"a": " " * 6000, "b": " " * 6000}), "once unpacked"),
        (zipped(dict.fromkeys("ab", gzip.compress(b" " * 6000))), "once unpacked"),
        (zipped({"a": zipped({"b": "text"})}), "inside an archive"),
        (zipped({"a": "text"}, zipfile.ZIP_BZIP2), "unusual compression"),
        (zipped({"[Content_Types].xml": ""}), "workbook"),
        (zipped({"a": "text"})[:-9], "damaged or cut zip"),
        (zipped({}), "empty archive"),
    ],
    ids=range(7),
)
def test_a_useless_archive_is_explained(data, message, monkeypatch):
    monkeypatch.setattr(reader, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(OrbitError, match=message):
        read(data)


@given(st.floats(0, 1), st.binary(min_size=1, max_size=3))
@settings(max_examples=200)
def test_a_mangled_archive_gives_its_sets_or_our_error(sample_text, sample, where, scrap):
    data = zipped({"a.tle": sample_text})
    at = int(where * len(data))
    try:
        assert read(data[:at] + scrap + data[at + len(scrap) :]).satellites == sample
    except OrbitError as error:
        assert str(error).isprintable()


def test_satellites_with_no_number_are_told_apart_by_name(sample):
    [record] = json.loads(format_elements(sample[0].sets))
    del record["NORAD_CAT_ID"]
    ids = {"A": "2026-001A", "B": "2026-001B", "C": "2026-002A"}
    catalogue = read(json.dumps([record | {"OBJECT_NAME": k, "OBJECT_ID": ids[k]} for k in ids]))
    assert ([each.name for each in catalogue.satellites], catalogue.warnings) == (list(ids), ())
    kept = read(format_elements(each.sets[0] for each in catalogue.satellites)).satellites
    for pattern, names in {"2026-001b": "B", "26002A": "C", "2026-001*": "AB"}.items():
        assert [each.name for each in select_satellites(kept, [pattern])] == list(names)
