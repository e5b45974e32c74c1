"""A campaign's tables. Its epochs stay on disk until they are asked for."""

import shutil
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from leo_pass.columns.campaign import CAMPAIGN_TABLES
from leo_pass.run import REPORT, Run, checked_snapshot, checked_table
from leo_pass.storage.files import PathName, write_file
from leo_pass.storage.folders import check_folder, staging
from leo_pass.storage.manifest import MANIFEST, Manifest, read_manifest, seal
from leo_pass.storage.parquet import read_table, write_table
from leo_pass.storage.snapshot import SCENARIO, SNAPSHOT_NAMES, scenario_in, write_snapshot
from scenarios import InputError, Scenario

if TYPE_CHECKING:
    from leo_pass.report.page import Page

DATASET = "epochs.parquet"
CAMPAIGN_FILES = (DATASET, *(f"{name}.parquet" for name in CAMPAIGN_TABLES))
CAMPAIGN_FILES += (*SNAPSHOT_NAMES, REPORT, MANIFEST)


class Campaign(Run):
    """What `campaign` returns, and `load_run` for its folder. Its tables are by site, not pass."""

    def __init__(
        self,
        scenario: Scenario,
        tables: Mapping[str, pd.DataFrame],
        snapshot: dict[str, str],
        warnings: Iterable[str],
        elements: str,
        folder: Path,
        parts: Mapping[str, str],
    ) -> None:
        super().__init__(scenario, tables, snapshot, warnings, elements)
        self._folder, self._parts = folder, Manifest("campaign", dict(parts))

    @property
    def epochs(self) -> pd.DataFrame:
        """One row for each site, policy and epoch. To read only some, give pandas `filters`."""
        return self._epochs

    @property
    def percentiles(self) -> pd.DataFrame:
        """One row for each site, policy and percentile of the epochs' throughput."""
        return self._tables["percentiles"]

    @property
    def outages(self) -> pd.DataFrame:
        """One row for each site, policy and length of outage."""
        return self._tables["outages"]

    def save(self, folder: PathName, *, force: bool = False) -> Path:
        """Copy the campaign to another folder."""
        target = check_folder(folder, CAMPAIGN_FILES, force=force)
        with staging(target) as stage:
            for name in self._verified_parts():
                (stage / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(self._folder / name, stage / name)
            self._write_results(stage)
            seal(stage, "campaign", self.warnings, self._elements)
        return target

    def __repr__(self) -> str:
        from leo_pass.text.campaign import campaign_text

        return campaign_text(self)

    def _repr_html_(self) -> str:
        from leo_pass.report.campaign import notebook_page

        return notebook_page(self).html(whole=False)

    def _page(self) -> "Page":
        from leo_pass.report.campaign import campaign_page

        return campaign_page(self, self._snapshot[SCENARIO])

    def _write_results(self, folder: Path) -> None:
        """All but the epochs."""
        for name, layout in CAMPAIGN_TABLES.items():
            rows = self._tables[name].filter(list(layout.columns))
            write_table(folder / f"{name}.parquet", rows, layout, self._snapshot[SCENARIO])
        write_snapshot(folder, self._snapshot)
        write_file(folder / REPORT, self.report_html().encode())

    @cached_property
    def _epochs(self) -> pd.DataFrame:
        self._verified_parts()
        rows = read_table(self._folder / DATASET)
        rows.insert(0, "site_id", rows.pop("site_id").astype("int64"))
        return rows

    def _verified_parts(self) -> list[str]:
        for name in self._parts.files:
            self._parts.verify(self._folder, name)
        for path in (self._folder / DATASET).rglob("[!._]*"):  # those that a reader would take
            if (
                path.is_file()
                and path.relative_to(self._folder).as_posix() not in self._parts.files
            ):
                raise InputError(f"{path} is not part of the campaign. Move it out of {DATASET}.")
        return list(self._parts.files)


def open_campaign(folder: Path) -> Campaign:
    manifest = read_manifest(folder)
    tables = {name: checked_table(folder, manifest, name) for name in CAMPAIGN_TABLES}
    snapshot = checked_snapshot(folder, manifest)
    parts = {name: value for name, value in manifest.files.items() if name.startswith(DATASET)}
    scenario = scenario_in(folder, snapshot[SCENARIO])
    return Campaign(scenario, tables, snapshot, manifest.warnings, manifest.elements, folder, parts)
