"""Cleaning up the characters of names and other short text."""

_MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‐‑‒", "-"))


def printable(text: str) -> str:
    """`text` on one line, without control, direction or other invisible characters."""
    text = " ".join(text.split())
    if text.isprintable():
        return text
    return " ".join("".join(filter(str.isprintable, text)).split())


def plain_minus(text: str) -> str:
    """`text` with typographic minus signs and dashes as hyphens."""
    return text if text.isascii() else text.translate(_MINUS_SIGNS)
