"""Help with a word that was mistyped."""

import difflib


def suggestion(word: str, candidates: tuple[str, ...]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    nearest = difflib.get_close_matches(word.lower(), candidates, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(candidates)}"
