"""What was wrong with an element file, gathered while it is read."""

from dataclasses import dataclass, field

MAX_LISTED = 20


@dataclass
class Report:
    """Faults cost a set; doubts do not. A doubt that recurs is told once, with a count."""

    source: str
    faults: list[str] = field(default_factory=list)
    fault_count: int = 0
    doubts: dict[str, tuple[str, int]] = field(default_factory=dict)

    def fault(self, place: str, message: object) -> None:
        self.fault_count += 1
        if len(self.faults) < MAX_LISTED:
            self.faults.append(f"{self.source}, {place}: {message}")

    def doubt(self, place: str, message: str) -> None:
        first, count = self.doubts.get(message, (place, 0))
        self.doubts[message] = first, count + 1

    def warnings(self) -> tuple[str, ...]:
        lines = [f"{fault} The set was skipped." for fault in self.faults]
        if unlisted := self.fault_count - len(self.faults):
            lines.append(f"{self.source}: {unlisted} more damaged sets were skipped.")
        for message, (place, count) in self.doubts.items():
            others = f" and {count - 1} more" if count > 1 else ""
            lines.append(f"{self.source}, {place}{others}: {message}")
        return tuple(lines)
