import json

import dask.array as da
import numpy as np
import pytest
import zarr

from rpbench import InputError
from rpbench.families import FAMILIES, Instance
from rpbench.problems import Block, Constraints
from rpbench.store import objects
from rpbench.store.objects import fingerprint, read_object, write_object


@pytest.mark.parametrize(
    "spec",
    [
        {"name": "maxcut", "n": 30, "edge_density": 0.1},
        {"name": "max2sat", "n": 8},
        {"name": "random-sdp", "n": 5, "m": 3},
        {"name": "packing", "n": 6, "m": 2},
        {"name": "random-qp", "n": 6, "q": 2},
        {"name": "sdls", "n": 4},
        {"name": "sos", "variables": 2},
    ],
    ids=lambda spec: spec["name"],
)
def test_an_instance_round_trips(spec, tmp_path):
    instance = FAMILIES.create(spec).build()
    write_object(instance, tmp_path / "object")
    again = read_object(tmp_path / "object")
    assert again.problem.shape() == instance.problem.shape()
    assert fingerprint(again) == fingerprint(instance)
    assert fingerprint(again) != fingerprint(FAMILIES.create(spec | {"seed": 1}).build())


def test_a_large_cost_stays_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(objects, "LARGE_ENTRIES", 100)
    monkeypatch.setattr(objects, "TILE", 4)
    C = np.random.default_rng(0).random((10, 10))
    write_object(Block(da.from_array(C, 3), Constraints.diagonal(10)), tmp_path / "object")
    stored = read_object(tmp_path / "object").C
    assert isinstance(stored, zarr.Array) and stored.chunks == (4, 4)
    np.testing.assert_array_equal(stored[:], C)


def test_a_stored_object_cannot_name_other_code(tmp_path):
    write_object(Instance(None), tmp_path / "object")
    tree = {"stored": ["subprocess", "Popen", {"args": "true"}]}
    zarr.open_group(tmp_path / "object").attrs["tree"] = json.dumps(tree)
    with pytest.raises(InputError, match="Popen"):
        read_object(tmp_path / "object")
