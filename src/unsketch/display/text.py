"""Showing text from a user's data without letting it act."""


def printable(text: str) -> str:
    """Spell out control and direction characters, so that a terminal or a plot only shows them."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
