"""Models and blocks as users give them: in lists or dictionaries, under any keys."""

from collections.abc import Hashable
from typing import Any

from treecrg.errors import InputError


def label(key: Hashable) -> str:
    return "/".join(map(str, key)) if isinstance(key, tuple) else str(key)


def keyed(items: Any, what: str) -> dict[Hashable, Any]:
    """A mapping, an indexed Pyomo component or a list, as a dictionary whose keys print differently."""
    if isinstance(items, list | tuple):
        found = dict[Hashable, Any](enumerate(items))
    else:
        found = dict(items.items()) if hasattr(items, "items") else {}
    if not found:
        raise InputError(f"{what} must be a list or a dictionary, with at least one entry")
    if len(set(map(label, found))) < len(found):
        raise InputError(f"two keys of {what} read the same as text")
    return found
