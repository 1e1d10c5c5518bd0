"""The TOML file of settings."""

import pytest

from treecrg import InputError
from treecrg.run.config import load_settings
from treecrg.run.settings import Settings

TEXT = """\
version = 1
time-limit = 60  # seconds, très vite
memory_limit = 2.5

[backend]
default = "scip"
pricing = "gurobi"
"""
EXPECTED = Settings(time_limit=60, memory_limit=2.5, backend="scip", pricing_backend="gurobi")


@pytest.fixture
def load(tmp_path):
    def load(content, **overrides):
        path = tmp_path / "my settings.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_settings(path, overrides)

    return load


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.replace("\n", "\r\n"),
        TEXT.replace(" ", "\t"),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
        'time_limit = 60\nmemory-limit = 2.5\nbackend = "scip"\npricing-backend = "gurobi"',
        'time_limit = 60\nmemory-limit = 2.5\nbackend = {default = "scip", pricing = "gurobi"}',
    ],
    ids=["plain", "crlf", "tabs", "bom", "utf-16", "cp1252", "flat", "inline"],
)
def test_every_spelling_gives_the_same_settings(load, content):
    """Neither the encoding nor the style of keys matters."""
    assert load(content) == EXPECTED


def test_no_file_and_an_empty_file_give_the_defaults(load):
    """Every setting is optional."""
    assert load("") == load_settings(None, {}) == Settings()


def test_overrides_win(load):
    """An override replaces its own setting and leaves the others."""
    settings = load(TEXT, time_limit=None, master_backend="highs")
    assert (settings.time_limit, settings.memory_limit) == (None, 2.5)
    assert (settings.backend_for("master"), settings.backend_for("pricing")) == ("highs", "gurobi")


def test_overriding_the_backend_overrides_the_files_roles(load):
    """Roles given beside it still hold."""
    settings = load(TEXT, backend="highs", master_backend="scip")
    assert (settings.backend_for("master"), settings.backend_for("pricing")) == ("scip", "highs")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("seed = 1\ntime-limt = 3", 2, "did you mean 'time_limit'"),
        ('# gap = 1\n\n"gap" = nan', 3, "gap must be"),
        ('workers = "2"', 1, "workers must be"),
        ('pricing = "mip"\n[backend]\npricing = "cplex"', 3, "unknown pricing_backend 'cplex'"),
        ('seed = 1\nbackend.mastr = "scip"', 2, "did you mean 'master'"),
        ('backend.master = "scip"\nbackend.pricing = 3', 2, "unknown pricing_backend 3"),
        ('seed = 1\nbackend = {master = "x"}', 2, "unknown master_backend"),
        ('[backend]\nmaster = "scip"\ngap = 0.1', 3, "move it above"),
        ("seed = 1\n[solver]\ngap = 0.1", 2, "unknown setting 'solver'"),
        ("time-limit = 1\ntime_limit = 2", 2, "set twice"),
        ('master_backend = "scip"\n[backend]\nmaster = "highs"', 3, "set twice"),
        ("future = 1\nversion = 2", 2, "needs a newer treecrg"),
        ('version = "1"', 1, "version must be 1"),
        ("encoding = 3", 1, "encoding"),
        ("seed = 1\nmethod = crg", 2, "text needs quotes"),
        ("seed =\u00a01", 1, "plain space or quote"),
        ("method = \u201ccrg\u201d", 1, "plain space or quote"),
        ('seed = 1\nmethod = "cr', 2, "not valid TOML"),
        pytest.param("gap = " + "[" * 5000, None, "not valid TOML", id="nested"),
        pytest.param("seed = " + "9" * 5000, None, "not valid TOML", id="digits"),
        pytest.param("time_limit = " + "9" * 400, 1, "too large", id="overflow"),
    ],
)
def test_errors_name_the_file_and_the_line(load, text, line, cause):
    """A fault in the file is reported even where a flag overrides it."""
    with pytest.raises(InputError, match=cause) as caught:
        load(text, gap=0.1, backend="highs")
    assert (caught.value.path.name, caught.value.line) == ("my settings.toml", line)


def test_a_bad_override_is_not_blamed_on_the_file(load):
    """The message has no path."""
    with pytest.raises(InputError, match=r"^gap must be"):
        load(TEXT, gap=-1)


def test_config_must_be_an_existing_path(tmp_path):
    """A dictionary or a missing file is refused."""
    with pytest.raises(InputError, match="path of a TOML file"):
        load_settings({"gap": 0.1}, {})
    with pytest.raises(InputError, match=r"absent\.toml"):
        load_settings(tmp_path / "absent.toml", {})


def test_letter_case_does_not_matter(tmp_path):
    """Keys, tables and choices are read in any case, and so are the choices of flags and keywords."""
    path = tmp_path / "settings.toml"
    path.write_text('Version = 1\nmethod = "CRG"\nTime-Limit = 5\n[Backend]\nMaster = "HiGHS "\n')
    expected = Settings(method="crg", time_limit=5, master_backend="highs", preset="paper")
    assert load_settings(path, {"preset": "Paper"}) == expected
