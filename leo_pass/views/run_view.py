"""A finished run, as the views take it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from leo_pass.pipeline.setup import Setup


@dataclass(frozen=True)
class Variant:
    """One combination of the varied keys, and its rows of each table."""

    label: str
    setup: Setup
    tables: Mapping[str, pd.DataFrame]

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name]


@dataclass(frozen=True)
class RunView:
    """The tables of a run, and the setups that made them: one for each variant."""

    setups: Sequence[Setup]
    tables: Mapping[str, pd.DataFrame]
    elements: str = ""  # the user's element file, in words
    warnings: Sequence[str] = ()
    scenario_toml: str = ""
    pass_epochs: Callable[[int], pd.DataFrame] | None = None  # of the first variant and repeat

    @property
    def is_campaign(self) -> bool:
        return bool(self.setups[0].stations)

    @property
    def varied_keys(self) -> list[str]:
        return list(self.setups[0].varied)

    def variants(self, *names: str) -> Iterator[Variant]:
        """Yield each variant, with its rows of those named tables that the run has."""
        tables = {name: self.tables[name] for name in names if name in self.tables}
        if not (keys := self.varied_keys):
            yield Variant("", self.setups[0], tables)
            return
        groups = {
            name: dict(iter(table.groupby(keys, sort=False))) for name, table in tables.items()
        }
        # A table that only some variants have comes after one that all do.
        for setup, values in zip(self.setups, next(iter(groups.values())), strict=True):
            label = ", ".join(f"{key} = {value}" for key, value in setup.varied.items())
            its_tables = {name: group[values] for name, group in groups.items() if values in group}
            yield Variant(label, setup, its_tables)
