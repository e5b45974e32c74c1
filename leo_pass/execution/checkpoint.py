"""A long job's finished steps, kept in NAME.partial beside its folder until it is whole."""

import hashlib
import json
import shutil
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from leo_pass.errors import InputError, ResultWarning
from leo_pass.execution.fingerprint import Fingerprint
from leo_pass.tables.files import write_file
from leo_pass.tables.folders import hidden_folder, install
from leo_pass.tables.manifest import digest
from leo_pass.tables.sealed import read_sealed, write_sealed

_JOB_FILE = "leo-pass-progress.json"
_NO_FINGERPRINT = (
    "If this run is stopped, it will have to start again. Your {} holds a value that cannot be "
    "compared from one run to the next ({}). Open files and other such things when it is called, "
    "not before."
)
_OWN_CODE_HINT = (
    " Your own code also counts as changed if a value that it holds differs, as an unseeded random "
    "generator does."
)
_NOT_KEPT = "Stopped. The work was not kept, so the same command starts again."
_NOTHING_FINISHED = "Stopped before the first step was finished, so there is nothing to resume yet."


class Checkpoint:
    """Saves and recalls the steps of a job. `result` is the folder being built."""

    def __init__(self, folder: Path) -> None:
        self.result, self._steps = folder / "result", folder / "steps"

    def keep(self, name: str, value: object, files: Mapping[str, bytes] | None = None) -> None:
        """Save a finished step: its JSON value, and any files that it adds to the result."""
        for path, content in (files or {}).items():
            write_file(self.result / path, content)
        digests = {path: _sha256(content) for path, content in (files or {}).items()}
        write_sealed(self._steps / f"{name}.txt", {"value": value, "files": digests})

    def recall(self, name: str, *, verify: bool = True) -> Any | None:
        """A saved step's value, or None if the step or one of its files is missing or damaged."""
        if (step := read_sealed(self._steps / f"{name}.txt")) is None:
            return None
        files = step["files"].items() if verify else ()
        try:
            return step["value"] if all(digest(self.result / p) == d for p, d in files) else None
        except OSError:
            return None

    def finish(self, target: Path, complete: Callable[[Path], None]) -> None:
        """Move the result to `target`, once `complete` has written the rest and sealed it."""
        for draft in self.result.rglob(".leo-pass-*.partial"):  # of a write that was killed
            draft.unlink()
        complete(self.result)
        install(self.result, target)


@contextmanager
def checkpoint(
    target: Path,
    job: Mapping[str, object],
    note: Callable[[str], None],
    *,
    force: bool,
    own_code: Mapping[str, object] | None = None,
) -> Iterator[Checkpoint]:
    """Open the steps of a job, new or resumed. If the block ends well, they are removed.

    `job` names all that decides the result. `own_code` holds the user's parts by name, such as
    "policy 'Mine'". If one has no steady fingerprint, the job cannot resume, and says so.
    """
    own_code = own_code or {}
    fingerprints = {name: Fingerprint(part) for name, part in own_code.items()}
    unreadable = {name: each.failure for name, each in fingerprints.items() if each.failure}
    folder = hidden_folder(target, f"{target.name}.partial")
    job_file = folder / _JOB_FILE
    wanted = {k: _sha256(repr(v).encode())[:16] for k, v in job.items()}
    if folder.exists() and not job_file.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} was not written by leo-pass, but its name is needed. Move it.")
    folder.mkdir(parents=True, exist_ok=True)
    with job_file.open("a+", encoding="utf-8") as file:
        _lock(file.fileno(), folder)
        file.seek(0)
        try:
            saved = dict(json.loads(file.read()))
        except (ValueError, TypeError):
            saved = {}
        if saved != wanted or unreadable:
            if saved and not force and any((folder / "steps").glob("*.txt")):
                changed = [name for name in wanted | saved if wanted.get(name) != saved.get(name)]
                raise InputError(
                    f"{folder} holds unfinished work with another {', '.join(changed[:6])}. Give "
                    "the same command as before to resume it, choose another --out, or discard "
                    f"it with --force.{_OWN_CODE_HINT if own_code else ''}"
                )
            _clear(folder)
            file.truncate(0)
            file.write(json.dumps({} if unreadable else wanted))  # so that it blocks no later job
            file.flush()
        else:
            note(f"Resuming from {folder}.")
        interrupted = False
        try:
            for name, failure in unreadable.items():
                warnings.warn(_NO_FINGERPRINT.format(name, failure), ResultWarning, stacklevel=1)
            yield Checkpoint(folder)
            _clear(folder)
        except KeyboardInterrupt:
            interrupted = True
            raise
        finally:
            cannot_resume = unreadable or not any((folder / "steps").glob("*.txt"))
            file.close()
            if cannot_resume:
                _clear(folder)
                job_file.unlink()
                with suppress(OSError):  # the user has put something there
                    folder.rmdir()
                if interrupted:
                    note(_NOT_KEPT if unreadable else _NOTHING_FINISHED)
            else:
                note(f"The work so far is in {folder}. The same command resumes it.")
                for name, part in own_code.items():
                    if Fingerprint(part).digest != fingerprints[name].digest:
                        note(f"From Python, pass a new {name}: this run has changed its state.")


def _clear(folder: Path) -> None:
    for name in ("steps", "result"):
        shutil.rmtree(folder / name, ignore_errors=True)


def _lock(descriptor: int, folder: Path) -> None:
    """Keep other processes out of the folder, for as long as the file stays open."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another leo-pass is at work in {folder}. Wait for it, or choose another --out."
            ) from None
        except OSError:
            pass  # a file system with no locks


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
