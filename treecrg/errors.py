"""The errors that treecrg raises on purpose. Each has a one-line message meant for the user."""

import difflib
from os import PathLike


class TreecrgError(Exception):
    """The base of every error that treecrg raises on purpose."""


class InputError(TreecrgError, ValueError):
    """A model, file or setting that cannot be used, or a package that is not installed."""

    def __init__(self, cause: str, path: str | PathLike[str] | None = None, line: int | None = None) -> None:
        self.cause, self.path, self.line = cause, path, line
        place = "" if path is None else f"{path}: " if line is None else f"{path}:{line}: "
        super().__init__(place + cause)


class SolverError(TreecrgError, RuntimeError):
    """A backend failed, or refused a model because of its licence."""


def suggestion(word: str, candidates: tuple[str, ...]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    nearest = difflib.get_close_matches(word.lower(), candidates, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(candidates)}"
