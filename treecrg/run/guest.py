"""A call from the user's program leaves nothing behind in it."""

from collections.abc import Iterator
from contextlib import contextmanager

from treecrg.backends import session
from treecrg.backends.apart import solving_apart
from treecrg.runtime.threads import joining_threads

PARTING_SECONDS = 1.5
"""How long to wait for threads that have been told to stop. One that takes longer ends by itself."""


@contextmanager
def as_a_guest() -> Iterator[None]:
    with session(), joining_threads(PARTING_SECONDS), solving_apart():
        yield
