"""A run's tables, in memory and as a folder."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from leo_pass.columns.run import RUN_TABLES
from leo_pass.errors import ResultWarning
from leo_pass.storage.files import PathName, located
from leo_pass.storage.folders import check_folder, staging
from leo_pass.storage.manifest import MANIFEST, Manifest, read_manifest, seal
from leo_pass.storage.parquet import read_about, read_table, write_table
from leo_pass.storage.snapshot import SCENARIO, SNAPSHOT_NAMES, scenario_in, write_snapshot
from scenarios import InputError, Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from leo_pass.report.page import Page

REPORT = "report.html"
RUN_FILES = (*(f"{name}.parquet" for name in RUN_TABLES), *SNAPSHOT_NAMES, REPORT, MANIFEST)


class Run:
    """What `simulate`, `compare` and `load_run` return. Do not construct one yourself.

    Each table is a DataFrame, with a leading column for each key of `scenario.run.vary`.
    """

    def __init__(
        self,
        scenario: Scenario,
        tables: Mapping[str, pd.DataFrame],
        snapshot: dict[str, str],
        warnings: Iterable[str],
        elements: str = "",
    ) -> None:
        self.scenario, self.warnings = scenario, tuple(warnings)
        self._tables, self._snapshot, self._elements = tables, snapshot, elements

    @property
    def epochs(self) -> pd.DataFrame:
        """One row for each pass, repeat, policy and epoch."""
        return self._tables["epochs"]

    @property
    def summary(self) -> pd.DataFrame:
        """One row for each pass, repeat and policy. Intervals hold for that shadowing trace."""
        return self._tables["summary"]

    @property
    def totals(self) -> pd.DataFrame:
        """One row for each policy, over all passes. Intervals span the repeats."""
        return self._tables["totals"]

    @property
    def occupancy(self) -> pd.DataFrame:
        """One row for each pass, repeat, policy and mode."""
        return self._tables["occupancy"]

    @property
    def thresholds(self) -> pd.DataFrame:
        """One row for each mode, slowest first."""
        return self._tables["thresholds"]

    def save(self, folder: PathName, *, force: bool = False) -> Path:
        """Write the run folder, with its report. `force` replaces an earlier run there."""
        target = check_folder(folder, RUN_FILES, force=force)
        with staging(target) as stage:
            for name, layout in RUN_TABLES.items():
                # Columns that the user has added are theirs to save, and older runs have fewer.
                rows = self._tables[name].filter([*self.scenario.run.vary, *layout.columns])
                write_table(stage / f"{name}.parquet", rows, layout, self._snapshot[SCENARIO])
            write_snapshot(stage, self._snapshot)
            (stage / REPORT).write_bytes(self.report_html().encode())
            seal(stage, "passes", self.warnings, self._elements)
        return target

    def plot(self) -> "dict[str, Figure]":
        """The report's figures, by name."""
        return self._page().figures()

    def report_html(self) -> str:
        """The page that `save` writes as report.html."""
        return self._page().html()

    def __repr__(self) -> str:
        from leo_pass.text.run import run_text

        return run_text(self, each_pass=False)

    def _repr_html_(self) -> str:
        from leo_pass.report.run import notebook_page

        return notebook_page(self).html(whole=False)

    def _page(self) -> "Page":
        from leo_pass.report.run import run_page

        return run_page(self, self._snapshot[SCENARIO])


def load_run(folder: PathName) -> Run:
    """Open a run folder. Raises InputError, with the file's name, if one is damaged or too new."""
    path = located(folder)
    manifest = read_manifest(path)
    if manifest.kind == "campaign":
        from leo_pass.campaigns.result import open_campaign

        return open_campaign(path)
    if manifest.kind != "passes":
        raise InputError(
            f"{folder} holds a {manifest.kind}, not a run. Open its tables with pandas."
        )
    tables = {name: checked_table(path, manifest, name) for name in RUN_TABLES}
    snapshot = checked_snapshot(path, manifest)
    return Run(
        scenario_in(path, snapshot[SCENARIO]),
        tables,
        snapshot,
        manifest.warnings,
        manifest.elements,
    )


def checked_table(folder: Path, manifest: Manifest, name: str) -> pd.DataFrame:
    path = folder / f"{name}.parquet"
    read_about(path)  # a newer format is a better answer than "changed"
    manifest.verify(folder, path.name)
    return read_table(path)


def checked_snapshot(folder: Path, manifest: Manifest) -> dict[str, str]:
    """The scenario comes from the checked summary table, since users edit scenario.toml."""
    if not manifest.holds(folder, SCENARIO):
        message = (
            f"{folder / SCENARIO} is missing, damaged or edited, so it may not repeat the run. "
            "The scenario was read from summary.parquet instead."
        )
        warnings.warn(message, ResultWarning, stacklevel=3)
    files = {SCENARIO: read_about(folder / "summary.parquet")["scenario"]}
    for name in SNAPSHOT_NAMES:
        if name != SCENARIO and name in manifest.files:
            manifest.verify(folder, name)
            files[name] = (folder / name).read_text(encoding="utf-8")
    return files
