import subprocess
import sys


def test_deferred_parts_of_numpy_load_when_they_are_used():
    script = (
        "import sys; from rml.base.start_up import defer_numpy_extras; defer_numpy_extras()\n"
        "import numpy, scipy.sparse\n"
        "print('numpy.f2py' in sys.modules, numpy.testing.assert_equal.__name__)\n"
        "from numpy.f2py import get_include; print(numpy.f2py.get_include is get_include)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == [
        "False",
        "assert_equal",
        "True",
    ]
