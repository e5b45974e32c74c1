"""The built-in policies, by the names that users write."""

from collections.abc import Callable
from difflib import get_close_matches
from inspect import signature

from controller.policies.fixed import Fixed
from controller.policies.goodput import Goodput
from controller.policies.lut import Lut
from controller.policies.olla import Olla
from controller.policies.oracle import Oracle
from controller.policies.predictive import Predictive
from controller.policies.switch import Switch
from controller.protocol import Policy

# Name → (maker, example). The maker takes whatever follows a colon.
POLICIES: dict[str, tuple[Callable[..., Policy], str]] = {
    "fixed": (Fixed, "fixed:0.9"),
    "lut": (Lut, "lut"),
    "switch": (Switch, "switch:14,26"),
    "goodput": (Goodput, "goodput"),
    "olla": (Olla, "olla"),
    "predictive": (Predictive, "predictive"),
    "oracle": (Oracle, "oracle"),
}


def build_policy(spelling: str) -> Policy:
    """A new built-in policy. A ValueError says what is wrong with the spelling."""
    kind, _, argument = (part.strip() for part in spelling.lower().partition(":"))
    if kind not in POLICIES:
        near = "".join(
            f" Did you mean {POLICIES[k][1]}?" for k in get_close_matches(kind, POLICIES, 1)
        )
        examples = ", ".join(example for _, example in POLICIES.values())
        raise ValueError(f"there is no policy {spelling!r}.{near} The policies are {examples}")
    maker, example = POLICIES[kind]
    arguments = [argument] if argument else []
    try:
        signature(maker).bind(*arguments)
        return maker(*arguments)
    except TypeError:
        raise ValueError(f"policy {spelling!r} should be written like {example}") from None
    except ValueError as error:
        raise ValueError(f"policy {spelling!r}: {error}") from None
