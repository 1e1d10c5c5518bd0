"""One run at a time has a checkpoint."""

import subprocess
import sys

import pytest

from tests.instances import pair
from treecrg import InputError, solve


@pytest.mark.parametrize("name", ["run.checkpoint", "link"])
def test_a_second_run_is_refused_until_the_first_has_ended(tmp_path, name):
    path, refusals = tmp_path / "run.checkpoint", []
    (tmp_path / "link").symlink_to(path)

    def intrude(_):
        with pytest.raises(InputError, match="a run that is still going") as refusal:
            solve(pair(), checkpoint=tmp_path / name)
        refusals.append(refusal)

    assert solve(pair(), checkpoint=path, progress=intrude).objective == 1 and refusals
    assert solve(pair(), checkpoint=tmp_path / name).objective == 1
    assert {file.name for file in tmp_path.iterdir()} == {"run.checkpoint", "link"}


def test_a_killed_run_leaves_the_checkpoint_free(tmp_path):
    path = tmp_path / "run.checkpoint"
    script = (
        "import sys, treecrg, tests.instances\n"
        "treecrg.solve(tests.instances.pair(), checkpoint=sys.argv[1], progress=lambda _: input('held\\n'))"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, path], **pipes) as process:
        assert process.stdout.readline().strip() == b"held"
        with pytest.raises(InputError, match="a run that is still going"):
            solve(pair(), checkpoint=path)
        process.kill()
    assert solve(pair(), checkpoint=path).objective == 1
