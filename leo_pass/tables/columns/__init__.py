"""Each table's columns, in order, with their units and meanings.

Parquet metadata and the reference page are both made from these.
"""

from dataclasses import dataclass

Meanings = dict[str, tuple[str, str]]  # name → (unit, meaning); "1" for a pure number, "" for none


@dataclass(frozen=True)
class TableLayout:
    name: str
    row: str  # what one row stands for
    columns: Meanings


def picked(columns: Meanings, names: str) -> Meanings:
    """Some of the columns, named with spaces between."""
    return {name: columns[name] for name in names.split()}


def with_interval(name: str, unit: str, meaning: str) -> Meanings:
    """A column, and the two that hold the ends of its 95% interval."""
    return {
        name: (unit, meaning),
        f"{name}_low": (unit, f"Lower end of the 95% interval of {name}."),
        f"{name}_high": (unit, f"Upper end of the 95% interval of {name}."),
    }
