"""Text for a person, whose loss must not cost a run its result."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO


class ForgivingStream:
    """A stream that never raises. `failure` is why it lost text that a reader was still there for."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.encoding = getattr(stream, "encoding", None) or "utf-8"
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def isatty(self) -> bool:
        with self._forgiving():
            return bool(self._stream and self._stream.isatty())
        return False

    def write(self, text: str) -> int:
        with self._forgiving():
            if self._stream:
                self._stream.write(text.encode(self.encoding, "backslashreplace").decode(self.encoding))
        return len(text)

    def flush(self) -> None:
        with self._forgiving():
            if self._stream:
                self._stream.flush()

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except (BrokenPipeError, ValueError):  # The reader has left, or the stream is closed.
            pass
        except OSError as error:
            self.failure = error
