import pytest

from rpbench.errors import InputError
from rpbench.methods import METHODS


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("varaibles", "did you mean 'variables'"),
        ({"name": "refine", "round": 3}, "unknown key 'round'; did you mean 'rounds'"),
        ({"name": "refine", "rounds": 0}, "rounds = 0 is not valid"),
        ({"rounds": 3}, "names no method"),
    ],
)
def test_bad_options_name_the_value_and_the_fix(spec, message):
    with pytest.raises(InputError, match=message):
        METHODS.create(spec)


def test_a_spec_leaves_out_defaults_and_the_label():
    method = METHODS.create({"name": "refine", "rounds": 3, "seconds": None, "label": "short"})
    assert method.spec() == {"name": "refine", "rounds": 3}
