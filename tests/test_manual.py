"""The manual's examples run, and its links lead somewhere."""

import itertools
import re
import shlex
import shutil
from pathlib import Path

import pytest

import treecrg
from treecrg.cli.commands import bench
from treecrg.cli.main import main
from treecrg.study.bench.suite import SHIPPED, load_suite

ROOT = Path(__file__).parent.parent
PAGES = {str(path.relative_to(ROOT)): path for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])}


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text(), re.DOTALL | re.MULTILINE)


def commands(page):
    """The arguments of each `treecrg` command, as a shell would pass them."""
    text = PAGES[page].read_text().replace("\\\n", "")
    for name, value in re.findall(r'^(\w+)="(.*)"$', text, re.MULTILINE):
        text = text.replace(f"${name}", value)
    blocks = "".join(text.split("```")[1::2])
    return [shlex.split(line, comments=True) for line in re.findall(r"^treecrg (.*)", blocks, re.MULTILINE)]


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
    assert {main(arguments) for arguments in commands("docs/tutorial.md")} == {0}
    printed = capsys.readouterr().out.splitlines()
    assert set("".join(examples("docs/tutorial.md", "text")).splitlines()) <= set(printed)


@pytest.mark.parametrize("page", ["docs/certificates.md", "docs/checkpoints.md", "docs/decisions.md"])
def test_the_commands_of_a_how_to_run_on_models_of_their_names(page, capsys):
    treecrg.write(treecrg.read("examples/data/crews.lp"), "plan.mps")
    for stem, path in itertools.product(("planned", "other"), Path("examples/data").glob("depots.*")):
        shutil.copy(path, path.with_stem(stem).name)
    assert {main(arguments) for arguments in commands(page)} == {0}
    assert "stalled" not in capsys.readouterr().out


def test_the_commands_of_the_study_are_understood(monkeypatch):
    """They would take from minutes to weeks, so they are only parsed."""
    suites = []
    monkeypatch.setattr(bench, "run", lambda suite, **flags: suites.append(suite) or 0)
    assert {main(arguments) for arguments in commands("docs/reproduce.md") if "SUITE" not in arguments} == {0}
    assert set(suites) == set(SHIPPED)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page, "toml")])
def test_the_settings_files_and_the_suites_are_accepted(page):
    shutil.copytree("examples/data", "models")
    for text in examples(page, "toml"):
        Path("example.toml").write_text(text)
        if "[[instances]]" in text:
            assert load_suite("example.toml", {}, {}).jobs
        else:
            assert treecrg.solve("models/crews.lp", config="example.toml").status == "optimal"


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
