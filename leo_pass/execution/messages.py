"""What a job tells its user on the way: progress, notes, and warnings that are given once."""

import warnings
from typing import Self

from leo_pass.errors import ResultWarning
from leo_pass.execution.progress import open_bars


class Messages:
    """Holds a job's progress bars, notes and warnings. Used as a context manager."""

    is_local = True  # whether the job stays in this process

    def __init__(self, progress: bool | None = None) -> None:
        self.bars = open_bars(progress)
        self.warnings: dict[str, str] = {}
        self._notes: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.bars.close()

    def note(self, text: str) -> None:
        """Show a line, unless this job has already shown it."""
        if text not in self._notes:
            self._notes.add(text)
            self.bars.note(text)

    def warn(self, topic: str, message: str) -> None:
        """Warn, unless this job has already warned on the topic."""
        if topic not in self.warnings:
            self.warnings[topic] = message
            warnings.warn(message, ResultWarning, stacklevel=2)
