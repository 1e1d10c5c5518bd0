"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import treecrg
from treecrg.cli.main import main

ROOT = Path(__file__).parent.parent
PAGES = {str(path.relative_to(ROOT)): path for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])}


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def staged_model(year1, year2):
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    model.build_now, model.build_later = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
    model.demand = pyo.Constraint(expr=model.build_now + model.build_later >= int(year1 == "boom"))
    model.cost = pyo.Objective(expr=2 * model.build_now + 3 * model.build_later)
    return model


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page, "python")])
def test_the_python_examples_run_and_print_what_they_say(page, capsys):
    """A page's examples share their names. A comment after `print` is its output."""
    problem = treecrg.read("examples/data/depots.cor")
    names = {"__name__": "__main__", "treecrg": treecrg, "build": staged_model}
    names |= {"problem": problem, "result": treecrg.solve(problem)}
    for code in examples(page, "python"):
        exec(code, names)
        printed = capsys.readouterr().out.splitlines()
        assert set(re.findall(r"print\(.*\)  # (.*)", code)) <= set(printed)
    assert names["result"].status == "optimal"


def test_the_commands_of_the_tutorial_run(capsys):
    for line in "".join(examples("docs/tutorial.md", "sh")).splitlines():
        assert main(shlex.split(line)[1:]) == 0, line
    printed = capsys.readouterr().out.splitlines()
    assert set("".join(examples("docs/tutorial.md", "text")).splitlines()) <= set(printed)


@pytest.mark.parametrize("page", PAGES)
def test_every_link_has_its_target(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", PAGES[page].read_text()):
        name, _, anchor = link.partition("#")
        target = PAGES[page].parent / name if name else PAGES[page]
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            anchors = {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}
            assert anchor in anchors, link
