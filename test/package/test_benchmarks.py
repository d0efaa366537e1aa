"""The benchmarks are too slow for the suite, but must not fall behind the code they measure."""

from importlib import import_module

import pytest

from benchmarks.__main__ import GROUPS


@pytest.mark.parametrize("group", GROUPS)
def test_a_group_loads_with_what_the_makefile_installs(group):
    assert callable(import_module(f"benchmarks.{group}").measure)
