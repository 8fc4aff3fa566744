"""Pauses and waits count neither as a run's time nor towards its timeout."""

import time

import pytest

from rpbench import InputError


def test_a_paused_and_resumed_sweep_repeats_the_run_that_it_was_timing(lab):
    driver = lab.write({"method": {"name": "probe", "seconds": 0.5}}, timeout="3s").start()
    lab.wait_for("start")
    processes = [driver, *driver.children(recursive=True)]
    for process in processes:
        process.suspend()
    time.sleep(4)
    for process in processes:
        process.resume()
    assert driver.wait(60) == 0
    assert lab.table().status.item() == "solved"
    assert len(lab.log("start")) == 2


def test_a_sweep_waits_for_a_licence_and_stops_without_one(lab):
    lab.write({"solver": "licensed"}, timeout="3s")
    (lab.folder / "broken").touch()
    with pytest.raises(InputError, match="licence has expired"):
        lab.run()
    assert lab.table().status.item() == "pending"
    (lab.folder / "broken").unlink()
    with pytest.warns(UserWarning, match="waiting for a token"):
        assert lab.run().status.item() == "solved"
