"""Showing a user's text on a terminal or in a log."""


def printable(text: str) -> str:
    """Spell out line breaks, escape sequences and other characters that act on a terminal."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
