"""Checking and replacing output files."""

import errno
import os
from pathlib import Path

import pytest

from treecrg import InputError
from treecrg.formats import outputs


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "result.json"
    path.write_text("earlier")
    return path


def test_checking_changes_nothing(earlier, tmp_path):
    """No file is created or emptied."""
    outputs.check_outputs([earlier, tmp_path / "new", None], [tmp_path / "absent", None])
    assert list(tmp_path.iterdir()) == [earlier]
    assert earlier.read_text() == "earlier"


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_recognised_under_another_name(earlier, tmp_path, link):
    """A link to an input is that input."""
    link(earlier, tmp_path / "alias")
    with pytest.raises(InputError, match="is an input"):
        outputs.check_outputs([tmp_path / "alias"], [earlier])


@pytest.mark.parametrize("name", ["result.json/inside", "n" * 300, "absent/result.json"], ids=range(3))
def test_an_impossible_path_is_refused(earlier, tmp_path, name):
    """The operating system's error becomes a message."""
    with pytest.raises(InputError, match="cannot be written"):
        outputs.check_outputs([tmp_path / name])


def test_a_failed_write_keeps_the_earlier_file(earlier, tmp_path):
    """The draft is removed too."""

    def fill_the_disk():
        with outputs.replacing(earlier) as draft:
            draft.write_text("half")
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(InputError, match=r"result\.json: cannot be written: no space left"):
        fill_the_disk()
    assert list(tmp_path.iterdir()) == [earlier]
    assert earlier.read_text() == "earlier"


def test_replacing_keeps_links_and_permissions(earlier, tmp_path):
    """Writing to a link writes to its target."""
    earlier.chmod(0o600)
    (link := tmp_path / "latest").symlink_to(earlier)
    outputs.write_text(link, "later")
    assert link.is_symlink()
    assert (earlier.read_text(), earlier.stat().st_mode & 0o777) == ("later", 0o600)


def test_a_pipe_is_written_in_place_and_never_removed(tmp_path):
    """So a shell's process substitution works as an output."""
    os.mkfifo(pipe := Path(tmp_path, "pipe"))
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        outputs.write_text(pipe, "through")
        assert reader.read() == "through"
    assert not outputs.set_aside(pipe)
    assert pipe.is_fifo()
