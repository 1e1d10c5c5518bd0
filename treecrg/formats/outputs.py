"""Output paths: checked before any work is done, and replaced in one step."""

import itertools
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from treecrg.errors import InputError
from treecrg.formats.display import cause_of


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse a path that cannot be written, is an input, or is given for two outputs."""
    protected = [path for path in inputs if path is not None]
    seen: set[str] = set()
    for path in filter(None, outputs):
        with explained(path):
            if path.is_dir():
                raise InputError("cannot be written: it is a folder", path)
            if any(_same_file(path, source) for source in protected):
                raise InputError("is an input of this run, and will not be overwritten", path)
            if path.exists() and not os.access(path, os.W_OK):
                raise InputError("cannot be written: permission denied", path)
            if is_device(path):
                continue
            if os.path.realpath(path) in seen:
                raise InputError("is given for two outputs", path)
            seen.add(os.path.realpath(path))
            _new_draft(path).unlink()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` once it is complete and on the disk."""
    with explained(path):
        if is_device(path):
            yield path
            return
        draft = _new_draft(path)
        try:
            yield draft
            with draft.open("ab") as file:
                os.fsync(file.fileno())
            with suppress(OSError):
                draft.chmod(stat.S_IMODE(path.stat().st_mode))
            draft.replace(os.path.realpath(path))
        except InputError as error:
            raise InputError(error.cause, path) from None
        finally:
            draft.unlink(missing_ok=True)


def write_text(path: Path, text: str | Iterable[str]) -> None:
    with replacing(path) as draft, draft.open("a", encoding="utf-8", newline="\n") as file:
        file.writelines([text] if isinstance(text, str) else text)


def set_aside(path: Path) -> str | None:
    """Move an earlier run's file, if there is one, to a name that is free. Returns a note that says so."""
    try:
        if is_device(path) or not path.exists():
            return None
        target = path.resolve()
        for count in itertools.count(1):
            kept = target.with_name(f"{target.stem}.earlier-{count}{target.suffix}")
            with suppress(FileExistsError):
                kept.touch(exist_ok=False)
                break
        target.replace(kept)
    except OSError as error:
        return f"{path} is an earlier run's, and could not be renamed: {cause_of(error)}"
    return f"the earlier {path} is kept as {kept.name}"


@contextmanager
def claimed(path: Path, refusal: str) -> Iterator[None]:
    """Keep other claims of this file out. The system lifts the lock however the process ends."""
    from filelock import FileLock, Timeout

    target = Path(os.path.realpath(path))
    lock = FileLock(target.with_name(f".{target.name}.lock"), blocking=False, thread_local=False)
    with explained(path):
        try:
            lock.acquire()
        except Timeout:
            raise InputError(refusal, path) from None
    try:
        yield
    finally:
        with suppress(OSError):  # While it is held: filelock lets nobody keep the lock of a deleted file.
            Path(lock.lock_file).unlink()
        lock.release()


def is_standard_output(path: Path) -> bool:
    return _is_stream(path, 1)


def is_device(path: Path) -> bool:
    """Whether the path is a pipe, a device or a redirected stream, which must be written in place."""
    return (path.exists() and not path.is_file()) or _is_stream(path, 1) or _is_stream(path, 2)


def _is_stream(path: Path, descriptor: int) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    except (OSError, ValueError):
        return False


def _same_file(first: Path, second: Path) -> bool:
    return first.is_file() and second.is_file() and first.samefile(second)


def _new_draft(path: Path) -> Path:
    # Beside the target, since a rename is atomic only within one file system. Writers go by the suffix.
    draft = Path(os.path.realpath(path)).with_name(f".treecrg-{os.urandom(6).hex()}{path.suffix[:16]}")
    draft.touch(exist_ok=False)
    return draft


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError("cannot be written: its folder does not exist", path) from None
    except FileExistsError:
        raise InputError("cannot be used: it is a file, not a folder", path) from None
    except OSError as error:
        raise InputError(f"cannot be written: {cause_of(error)}", path) from None
