"""run.json: what a folder holds, which of its files are ours, and their digests."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path, PurePosixPath

from leo_pass.errors import InputError
from leo_pass.tables.files import write_file
from leo_pass.tables.release import VERSION

FORMAT = 1
MANIFEST = "run.json"
_PRODUCT = "leo-pass"
_TEXT_SUFFIXES = (".json", ".toml")


@dataclass(frozen=True)
class Manifest:
    kind: str  # "passes", "campaign", "reproduction" or "contest"
    files: dict[str, str]  # path within the folder → SHA-256
    warnings: tuple[str, ...] = ()
    format: int = FORMAT
    version: str = VERSION
    product: str = _PRODUCT
    elements: str = ""  # the user's element file, in words

    def write(self, folder: Path) -> None:
        write_file(folder / MANIFEST, json.dumps(asdict(self), indent=1).encode() + b"\n")

    def holds(self, folder: Path, name: str) -> bool:
        """Whether the file is there, as it was written."""
        path = folder / name
        return path.is_file() and digest(path) == self.files.get(name)

    def verify(self, folder: Path, name: str) -> None:
        if not self.holds(folder, name):
            state = "damaged, or was changed" if (folder / name).exists() else "missing"
            raise InputError(
                f"{folder / name} is {state}. Restore it, or repeat the run with "
                f"--scenario {folder / 'scenario.toml'}."
            )


def digest(path: Path) -> str:
    if path.suffix in _TEXT_SUFFIXES:  # version control may change their line ends
        return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def seal(folder: Path, kind: str, warnings: Iterable[str] = (), elements: str = "") -> None:
    """Record every file in a folder that only we have written to."""
    paths = (p for p in sorted(folder.rglob("*")) if p.is_file() and p != folder / MANIFEST)
    files = {path.relative_to(folder).as_posix(): digest(path) for path in paths}
    Manifest(kind, files, tuple(warnings), elements=elements).write(folder)


def add_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Add drawings to a finished folder, or redraw them."""
    manifest = read_manifest(folder)
    for name in contents:
        if name not in manifest.files and (folder / name).exists():
            raise InputError(f"{folder / name} was not written by leo-pass. Move it away first.")
    # Claimed first, so that a stop midway leaves no file that seems to be the user's.
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
    replace(manifest, files=manifest.files | digests).write(folder)
    for name, content in contents.items():
        write_file(folder / name, content)


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        document = json.loads(path.read_bytes())
        if document["product"] != _PRODUCT:
            raise ValueError
        check_format(document["format"], path)
        files = {_checked_name(name): str(value) for name, value in document["files"].items()}
        warnings = tuple(map(str, document["warnings"]))
        origin = (
            document["format"],
            document["version"],
            _PRODUCT,
            str(document.get("elements", "")),
        )
        return Manifest(document["kind"], files, warnings, *origin)
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise InputError(
            f"{folder} is not a run: {cause}. Give the folder that --out named."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{path} is damaged, or was not written by leo-pass. Restore it or use another "
            "folder. Any tables there still open with pandas.read_parquet."
        ) from None


def check_format(version: int, path: Path) -> None:
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, which is newer than this leo-pass reads ({FORMAT}). "
            "Upgrade leo-pass."
        )


def _checked_name(name: str) -> str:
    """Refuse a name that leads out of the folder, since these files are later deleted."""
    path = PurePosixPath(name)
    if path.is_absolute() or ".." in path.parts or not path.parts or {"\\", ":"} & set(name):
        raise ValueError
    return name
