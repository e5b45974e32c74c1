"""The presets: TOML files whose first line, a comment, says what each is."""

from pathlib import Path

PRESETS = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
SAMPLE_TLE = Path(__file__).parent.parent / "sample.tle"
# What users write for that file, wherever the package is installed.
SAMPLE_NAME = "sample"


def preset_notes(name: str) -> list[str]:
    """The comment lines at the head of a preset. The first is its summary."""
    notes = []
    for line in PRESETS[name].read_text(encoding="utf-8").splitlines():
        if not line.startswith("#"):
            break
        notes.append(line.removeprefix("#").strip())
    return notes
