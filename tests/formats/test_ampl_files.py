"""What AMPL writes, and Pyomo does not."""

import numpy as np
import pytest

import rml

HEADER = "g3 1 1 0\n 2 0 1 0 0\n 0 1\n 0 0\n 0 2 0\n 0 0 0 1\n 0 0 0 0 0\n 0 2\n 0 0\n 0 0 0 0 {defined}\n"
REST = "b\n0 -3 3\n0 -3 3\nk1\n0\nG0 2\n0 0\n1 0\n"


def read(folder, body, defined=0):
    (folder / "m.nl").write_text(HEADER.format(defined=defined) + body + REST)
    return rml.read(folder / "m.nl")


@pytest.mark.parametrize(("tree", "value"), [("o79\nv1\n", 1 / (1 + np.exp(2))), ("o80\nv1\nn1.5\n", -(2**1.5))])
def test_logistic_and_signpow(tree, value, tmp_path):
    assert read(tmp_path, f"O0 0\no2\nv0\n{tree}").value(np.array([3.0, -2.0])) == pytest.approx(3 * value)


def test_the_col_file_may_name_the_defined_variables_too(tmp_path):
    (tmp_path / "m.col").write_text("p\nq\narea\n")
    assert read(tmp_path, "V2 0 1\no2\nv0\nv1\nO0 0\no2\nv2\nv2\n", defined=1).names == ["p", "q"]


def test_ampls_own_sos_suffix_restricts_nothing(tmp_path):
    assert not read(tmp_path, "S0 2 sos\n0 1\n1 1\nS4 2 sosref\n0 1\n1 2\nO0 0\no2\nv0\nv1\n").sos
