"""A forked child has only the thread that forked, so what the others held must be reset in it."""

import os
from collections.abc import Callable


def at_fork(**hooks: Callable[[], object]) -> None:
    """As `os.register_at_fork`, on every platform."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(**hooks)
