"""The manual's examples run, its links lead somewhere, and its generated pages are current.

Each `python` block and each "$ " line of a `console` block runs, in order, in an empty folder.
Commands that are slow, or need files that we may not ship, are in `sh` blocks.
"""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from benchmarks.__main__ import BENCHMARKS
from scripts.write_reference import PAGES

ROOT = Path(__file__).parents[1]
MANUAL = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|console|toml|csv)(?: title=\"(\S+)\")?\n(.*?)^```", re.M | re.S)
SMALL = ["waveform.subcarriers=8", "run.epoch_s=60", "controller.calibration_frames=128"]

pytestmark = pytest.mark.filterwarnings("ignore::leo_pass.ResultWarning")


@pytest.mark.parametrize(
    "page", [p for p in MANUAL if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_a_pages_examples_run(page, cli):
    names = {}
    for kind, title, body in BLOCK.findall(page.read_text("utf-8")):
        if title:
            Path(title).write_text(body, "utf-8")
        elif kind == "python":
            exec(compile(body, page.name, "exec"), names)
        else:
            commands = re.findall(r"^\$ leo-pass (.*)", body.replace("\\\n", " "), re.M)
            assert len(commands) == body.count("$ ") > 0
            for command in commands:
                done = cli(*shlex.split(command, comments=True))
                assert done.status == 0, done.err


@pytest.mark.parametrize("page", MANUAL, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


@pytest.mark.parametrize("page", MANUAL, ids=lambda p: p.name)
def test_the_tests_and_benchmarks_that_a_page_names_exist(page):
    text = " ".join(page.read_text("utf-8").split())
    for path, chosen in re.findall(r'(tests/[\w/]+\.py)(?: -s)?(?: -k (\w+|"[^"]+"))?', text):
        names = " ".join(re.findall(r"^def (test\w+)", (ROOT / path).read_text("utf-8"), re.M))
        for word in set(re.findall(r"\w+", chosen)) - {"NAME", "or"}:
            assert word in names, path
    assert set(re.findall(r"python -m benchmarks ([a-z-]+)", text)) <= set(BENCHMARKS)


@pytest.mark.parametrize("name", PAGES)
def test_a_generated_page_is_current(name):
    assert (ROOT / "docs" / name).read_text("utf-8") == PAGES[name](), "run `make docs`"


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda p: p.name)
def test_an_example_script_runs(script, tmp_path, monkeypatch, capsys, request):
    arguments = {"own_detector": ["sweep.frames=20"]}.get(script.stem, [])
    if script.stem == "stale_elements":
        history = request.getfixturevalue("test_data") / "elements" / "history_starlink_54070.tle"
        arguments = [str(history), "2026-04-15", "orbit.hours=24", *SMALL]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script), *arguments])
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"\d\.\d{3}", capsys.readouterr().out)
