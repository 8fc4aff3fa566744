import pytest

from rpbench.errors import InputError
from rpbench.sizes import parse_size


@pytest.mark.parametrize(
    ("size", "count"),
    [(80, 80), ("80", 80), ("10%", 100), (" 2.5 % ", 25), ("0.01%", 1), ({"epsilon": 0.1}, 691)],
)
def test_sizes_resolve_and_read_back(size, count):
    assert parse_size(size).of(1000) == count
    assert parse_size(str(parse_size(size))) == parse_size(size)


@pytest.mark.parametrize(
    "size", [0, -3, 0.1, True, "0%", "101%", "ten", {"eps": 1}, {"epsilon": 0}]
)
def test_bad_sizes_are_quoted(size):
    with pytest.raises(InputError) as error:
        parse_size(size)
    assert repr(size) in str(error.value)
