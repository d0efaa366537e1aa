"""Commands use one BLAS thread, unless the user has chosen a number."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import os, sys
from wsn_localization.cli.main import main

assert "numpy" not in sys.modules  # or the limit would come too late
main(["fit", "missing.csv", "-o", "site.npz"])
print(os.environ["OPENBLAS_NUM_THREADS"])
"""


@pytest.mark.parametrize(("chosen", "expected"), [({}, "1"), ({"OMP_NUM_THREADS": "2"}, "2")])
def test_the_limit_is_set_before_numpy_loads(tmp_path, chosen, expected):
    rest = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    command = [sys.executable, "-c", SCRIPT]
    printed = subprocess.check_output(command, env=rest | chosen, cwd=tmp_path, text=True)
    assert printed.strip() == expected
