"""Every example runs, and finds the optimum that was worked out on paper."""

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"
OPTIMA = {
    "three_blocks": 18,
    "scenario_tree": 13.6,
    "smps_files": 9.4,
    "dec_file": 19,
    "pyomo_scenarios": 9.4,
    "parity_encoding": 0,
    "gadget_rows": 0,
    "farmer": -108_390,
}


def run_example(name):
    if "pyomo" in name:
        pytest.importorskip("pyomo")
    return runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")["result"]


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.py")))
def test_example(name):
    """An example without a known optimum fails here too."""
    result = run_example(name)
    assert (result.status, result.objective) == ("optimal", pytest.approx(OPTIMA[name]))


def test_one_parity_row_closes_the_gadget():
    """As the paper proves."""
    assert run_example("parity_encoding").rows == 1


def test_the_farmer_prints_the_figures_of_the_textbook_in_under_40_lines(capsys):
    run_example("farmer")
    assert {"-108,390", "7,015.56", "1,150"} <= set(capsys.readouterr().out.split())
    assert len((EXAMPLES / "farmer.py").read_text().splitlines()) < 40


def test_the_first_example_is_short():
    """Three blocks take under 20 lines."""
    assert len((EXAMPLES / "three_blocks.py").read_text().splitlines()) < 20
