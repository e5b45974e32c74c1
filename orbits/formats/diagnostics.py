"""What was wrong with an element file, gathered while it is read."""

from dataclasses import dataclass, field

from orbits.elements import MAX_NAME_LENGTH, DamagedSet
from orbits.text import printable

MAX_LISTED = 20
MAX_KEPT = 100_000


@dataclass
class Diagnostics:
    """A file's faults, each of which loses an element set, and its warnings, which do not.

    A warning that recurs is given once, at its first place and with a count.
    """

    source: str
    faults: list[DamagedSet] = field(default_factory=list)
    fault_count: int = 0
    warning_counts: dict[str, tuple[str, int]] = field(default_factory=dict)

    def fault(
        self, place: str, message: object, name: str = "", norad_id: int | None = None
    ) -> None:
        self.fault_count += 1
        if len(self.faults) < MAX_KEPT:
            reason = f"{self.source}, {place}: {message}"
            self.faults.append(DamagedSet(printable(name[:MAX_NAME_LENGTH]), norad_id, reason))

    def warn(self, place: str, message: str) -> None:
        first, count = self.warning_counts.get(message) or (f"{self.source}, {place}", 0)
        self.warning_counts[message] = first, count + 1

    def merge(self, other: "Diagnostics") -> None:
        """Add the diagnostics of a part, such as one file of an archive."""
        self.faults += other.faults[: MAX_KEPT - len(self.faults)]
        self.fault_count += other.fault_count
        for message, (place, more) in other.warning_counts.items():
            first, count = self.warning_counts.get(message, (place, 0))
            self.warning_counts[message] = first, count + more

    def warnings(self) -> tuple[str, ...]:
        lines = [f"{fault.reason} The set was skipped." for fault in self.faults[:MAX_LISTED]]
        if unlisted := self.fault_count - len(lines):
            lines.append(f"{self.source}: {unlisted} more damaged sets were skipped.")
        for message, (place, count) in self.warning_counts.items():
            others = f" and {count - 1} more" if count > 1 else ""
            lines.append(f"{place}{others}: {message}")
        return tuple(lines)
