"""A repeated key is refused, unless the caller asks for ROS's rule."""

import pytest

from wsn_localization.core.errors import InputError
from wsn_localization.io.files.yaml_files import parse_yaml

TEXT = "node:\n  rate: 1\n  rate: 2\n"


def test_a_repeated_key_is_refused():
    with pytest.raises(InputError, match="a.yaml, line 3: 'rate' is given twice"):
        parse_yaml(TEXT, "a.yaml")


def test_the_last_value_wins_where_repeats_are_collected():
    repeats = []
    assert parse_yaml(TEXT, "a.yaml", repeats) == {"node": {"rate": 2}}
    assert repeats == ["line 3: 'rate' is given twice"]
