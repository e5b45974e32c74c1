"""`reproduce`: presets → sums by block → tables → pictures and verdicts."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from leo_pass.cluster import open_work, release
from leo_pass.columns.reproduction import PULSES, VERDICTS
from leo_pass.columns.sweep import PAPR, SWEEP
from leo_pass.progress import Advance
from leo_pass.report.paper import FIGURES, paper_page
from leo_pass.report.style import picture
from leo_pass.reproduction.claims import CLAIMS
from leo_pass.reproduction.pulses import pulse_table
from leo_pass.reproduction.verdicts import Tables, judge
from leo_pass.run import REPORT
from leo_pass.storage.checkpoint import Checkpoint, checkpoint
from leo_pass.storage.files import PathName, write_file
from leo_pass.storage.folders import check_folder
from leo_pass.storage.manifest import MANIFEST
from leo_pass.storage.parquet import table_bytes
from leo_pass.sweeps.counting import count
from leo_pass.sweeps.peaks import papr_table
from leo_pass.sweeps.plan import SweepPlan
from leo_pass.sweeps.rows import sweep_table
from leo_pass.sweeps.running import joined
from leo_pass.work import Work
from phy.arrays import Floats
from scenarios import InputError, Scenario, load_scenario
from scenarios.loading import variants
from scenarios.writing import scenario_toml

FULL_FRAMES = 60_000
BLOCKS = 20  # of frames: the unit of resuming, and of the jackknife
# Each is the preset paper-NAME.
SWEEPS = (
    "analytic",
    "profiles",
    "throughput",
    "snr-error",
    "grid-32",
    "grid-64",
    "csi-error",
    "papr",
    "models",
)
_LAYOUTS = dict.fromkeys(SWEEPS, SWEEP) | {
    "pulses": PULSES,
    "papr-ccdf": PAPR,
    "verdicts": VERDICTS,
}
_FILES = (
    *(f"{name}.parquet" for name in _LAYOUTS),
    *(f"{name}.toml" for name in ("pulses", *SWEEPS)),
    *(f"{name}.{form}" for name in FIGURES for form in ("png", "pdf")),
    REPORT,
    MANIFEST,
)


def reproduce(
    out: PathName,
    *,
    full: bool = False,
    frames: int | None = None,
    seed: int = 0,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Write the paper's figures and their data to `out`, and return a verdict on each claim.

    `full` sends the paper's 60,000 frames at each point, and `frames` any other number. If it is
    stopped, the same call resumes it.
    """
    if full and frames is not None:
        raise InputError("Give --full or --frames, not both.")
    given = {"seed": seed, "sweep.frames": FULL_FRAMES if full else frames}
    changes = {key: value for key, value in given.items() if value is not None}
    scenarios = {name: load_scenario(f"paper-{name}", changes) for name in ("pulses", *SWEEPS)}
    if any((each.sweep.frames or BLOCKS) < BLOCKS for each in scenarios.values()):
        raise InputError(f"--frames is {frames}, but the verdicts need {BLOCKS} or more.")
    target = check_folder(out, _FILES, force=force)
    work = open_work(workers, scheduler, progress)
    job = {"seed or number of frames": scenarios, "release of leo-pass": release()}
    with checkpoint(target, job, work.note, force=force) as kept:
        with work:
            found = {name: _sweep(name, scenarios[name], kept, work) for name in SWEEPS}
            peaks = papr_table(scenarios["papr"], None, work)
        fixed = {"pulses": pulse_table(scenarios["pulses"]), "papr-ccdf": peaks}
        tables, *each_less_one = (
            fixed | {name: versions[k] for name, versions in found.items()}
            for k in range(BLOCKS + 1)
        )
        tables["verdicts"] = judge(CLAIMS, tables, each_less_one)
        _write(kept.result, tables, scenarios)
        kept.finish(target, "reproduction", work.warnings.values())
    return tables["verdicts"]


def _sweep(name: str, scenario: Scenario, kept: Checkpoint, work: Work) -> list[pd.DataFrame]:
    """The table, and then the same with each block of frames left out."""
    plans = [SweepPlan(variant, None, work) for _, variant in variants(scenario)]
    with work.bars.bar(f"paper-{name}", len(plans) * BLOCKS) as advance:
        blocks = [_blocks(f"{name}-{k}", plan, kept, work, advance) for k, plan in enumerate(plans)]

    def table(left_out: Sequence[int]) -> pd.DataFrame:
        sums = (np.delete(each, left_out, axis=0).sum(axis=0) for each in blocks)
        return joined(scenario, list(map(sweep_table, plans, sums)))

    return [table([]), *(table([block]) for block in range(BLOCKS))]


def _blocks(name: str, plan: SweepPlan, kept: Checkpoint, work: Work, advance: Advance) -> Floats:
    edges, found = [plan.frames * k // BLOCKS for k in range(BLOCKS + 1)], []
    active = np.ones((len(plan.curves), len(plan.points)), bool)
    for block, (start, stop) in enumerate(pairwise(edges)):
        sums = kept.recall(f"{name}-{block}")
        if sums is None:
            sums = count(plan, range(start, stop), active, work, lambda frames: None).tolist()
            kept.keep(f"{name}-{block}", sums)
        found.append(sums)
        advance(1)
    return np.array(found)


def _write(folder: Path, tables: Tables, scenarios: dict[str, Scenario]) -> None:
    texts = {name: scenario_toml(scenario) for name, scenario in scenarios.items()}
    files = {f"{name}.toml": text.encode() for name, text in texts.items()}
    for name, layout in _LAYOUTS.items():
        toml = texts.get(name.removesuffix("-ccdf"), "")
        files[f"{name}.parquet"] = table_bytes(tables[name], layout, toml)
    page = paper_page(tables)
    for name, figure in page.figures().items():
        files |= {f"{name}.{form}": picture(figure, form) for form in ("png", "pdf")}
    for name, content in (files | {REPORT: page.html().encode()}).items():
        write_file(folder / name, content)
