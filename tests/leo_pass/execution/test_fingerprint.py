"""A detector's digest moves with all that it depends on, and with nothing else."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from leo_pass.execution.fingerprint import Fingerprint

HELPER = "GAIN = 2\ndef scale(x):\n    return GAIN * x\n"
MINE = """
import functools
import numpy as np
import helper
from leo_pass.execution.fingerprint import Fingerprint

TABLE = np.arange(3000)
KINDS = {"a", "b", "c"}

class Step:
    size = 0.5
    def __init__(self):
        self.rounds = 4
    def __call__(self, x):
        return x * self.size * self.rounds

@functools.cache
def cached():
    return 7

def make(offset):
    def detect(x, step=Step(), *, power=2):
        import late
        inner = lambda y: y - 11
        return helper.scale(step(inner(x))) ** power + offset + TABLE + cached() + len(KINDS)
    return detect

print(Fingerprint(make(1)).digest)
"""
FILES = {"helper.py": HELPER, "late.py": "LATE = 1\n", "mine.py": MINE}


def digest(folder, old="", new="", seed=0, newline="\n"):
    folder.mkdir()
    assert not old or sum(text.count(old) for text in FILES.values()) == 1
    for name, text in FILES.items():
        (folder / name).write_text(text.replace(old, new) if old else text, newline=newline)
    environment = os.environ | {"PYTHONHASHSEED": str(seed), "PYTHONPATH": str(Path.cwd())}
    return subprocess.check_output([sys.executable, folder / "mine.py"], env=environment)


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return digest(tmp_path_factory.mktemp("usual") / "code")


def test_another_process_folder_or_comment_changes_nothing(usual, tmp_path):
    assert digest(tmp_path / "code", "def make", "# a note\n\ndef make", seed=5) == usual


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("GAIN = 2", "GAIN = 3"),
        ("GAIN * x", "GAIN + x"),
        ("LATE = 1", "LATE = 2"),
        ("np.arange(3000)", "np.arange(3000); TABLE[1500] = 0"),
        ("size = 0.5", "size = 0.6"),
        ("rounds = 4", "rounds = 5"),
        ("* self.rounds", "/ self.rounds"),
        ("return 7", "return 8"),
        ("power=2", "power=3"),
        ("y - 11", "y - 12"),
        ("make(1)", "make(2)"),
    ],
)
def test_any_change_to_what_it_computes_moves_it(usual, tmp_path, old, new):
    assert digest(tmp_path / "code", old, new) != usual


CLASSES = """
import abc, dataclasses, enum, functools, logging, threading, types, typing
from random import gauss
from numpy.random import normal
from leo_pass.execution.fingerprint import Fingerprint

def unit(x: float) -> float:
    return x

class Band(enum.Enum):
    LOW = 1

class Pair(typing.NamedTuple):
    low: float = 14.0

class Base(abc.ABC):
    _STEPS = (1, 2)
    _lock, _log = threading.Lock(), logging.getLogger("mine")
    @abc.abstractmethod
    def choose(self, seen: object) -> float: ...

@dataclasses.dataclass(frozen=True, slots=True)
class Margin:
    db: float = 3.0

@dataclasses.dataclass
class Mine(Base):
    margin: Margin = Margin()
    shape: typing.Callable[[float], float] = unit
    past: list[float] = dataclasses.field(default_factory=list)
    names: typing.ClassVar = types.MappingProxyType({"a": 1})

    @functools.cached_property
    def slope(self) -> float:
        return 0.25

    @functools.singledispatchmethod
    def scale(self, x):
        return 7 * x

    def choose(self, seen: object) -> float:
        with self._lock:
            self._log.debug(self._STEPS[1:])
        return Pair().low + Band.LOW.value + gauss(0, 1) + normal()

    again = functools.partialmethod(choose, 5)

found = Fingerprint(Mine())
assert found.failure is None, found.failure
"""


def class_digest(old="", new=""):
    assert not old or CLASSES.count(old) == 1
    scope = {"__name__": "mine"}
    exec(compile(CLASSES.replace(old, new), "mine.py", "exec"), scope)
    return scope["found"].digest


def test_a_dataclass_has_one_digest_in_every_process_and_on_any_line(tmp_path):
    digests = set()
    for name, first in (("one", ""), ("two", "# a note\n")):
        (script := tmp_path / f"{name}.py").write_text(f"{first}{CLASSES}print(found.digest)")
        environment = os.environ | {"PYTHONPATH": str(Path.cwd())}
        digests.add(subprocess.check_output([sys.executable, script], env=environment))
    assert len(digests) == 1


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("db: float = 3.0", "db: float = 4.0"),
        ("_STEPS = (1, 2)", "_STEPS = (1, 3)"),
        ("return 0.25", "return 0.5"),
        ("7 * x", "8 * x"),
        ("choose, 5", "choose, 6"),
        ('"a": 1', '"a": 2'),
        ("LOW = 1", "LOW = 2"),
        ("14.0", "15.0"),
    ],
)
def test_a_change_to_any_member_of_a_class_moves_it(old, new):
    assert class_digest() == class_digest() != class_digest(old, new)


def test_windows_line_endings_change_nothing(usual, tmp_path):
    assert digest(tmp_path / "code", newline="\r\n") == usual


@pytest.mark.parametrize("holder", [list, set])
def test_what_cannot_be_read_gives_a_reason_and_never_the_same_digest(holder):
    value = holder([(k for k in range(3))])
    assert "generator" in Fingerprint(value).failure
    assert Fingerprint(value).digest != Fingerprint(value).digest
