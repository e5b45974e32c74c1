import runpy
from pathlib import Path


def test_the_script_reproduces_the_sample(sample_text, sample, capsys):
    runpy.run_path(Path(__file__).parents[2] / "scripts" / "export_sample.py", run_name="__main__")
    assert capsys.readouterr().out == sample_text
    assert [satellite.name for satellite in sample] == [f"SYNTHETIC-{n}" for n in range(1, 7)]
