"""The errors that treecrg raises on purpose. Each has a one-line message meant for the user."""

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
