"""SLURM's refusals, from a stand-in for its commands."""

import os
import sys
from pathlib import Path

import pytest

from benchmarks.faults import wait_until
from rpbench import InputError
from rpbench.sweep.clusters.slurm.commands import SlurmError
from rpbench.sweep.clusters.slurm.jobs import Backoff
from tests.sweep.clusters.test_slurm import profile

OUTAGE = "Batch job submission failed: Unable to contact slurm controller (connect failure)"
POLICY = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    (folder := tmp_path / "bin").mkdir()
    script = Path(__file__).with_name("stand_in.py")
    for name in ("sbatch", "squeue", "scancel"):
        (folder / name).write_text(f'#!/bin/sh\nexec {sys.executable} -IS {script} "$0" "$@"\n')
        (folder / name).chmod(0o755)
    (folder / "refusals").touch()
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
    return folder


def test_a_sweep_outlasts_an_outage_and_works_with_one_job_of_four(lab, stand_in, monkeypatch):
    def refusals(text):
        return (stand_in / "refusals").read_text().count(text)

    monkeypatch.setenv("STAND_IN_CLUSTER", "other")
    (stand_in / "refusal").write_text(OUTAGE)
    lab.write({"method": {"name": "probe", "act": "wait"}, "seed": list(range(8))})
    driver = lab.start("--cluster", profile(lab, jobs=4, directives=["--clusters=other"]))
    wait_until(lambda: refusals("Unable") >= 2)
    (stand_in / "refusal").unlink()
    wait_until(lambda: refusals("QOSMax"))
    (lab.folder / "go").touch()
    errors = driver.communicate(timeout=120)[1]
    assert driver.returncode == 0 and "Traceback" not in errors, errors
    assert errors.count("Unable to contact") == errors.count("QOSMaxSubmit") == 1
    assert refusals("failed") <= 6
    assert set(lab.table().status.values) == {"solved"}
    assert len(list(stand_in.glob("*.job"))) == len(list(stand_in.glob("*.cancelled"))) == 1


@pytest.mark.parametrize("reason", ["Invalid account or account/partition combination specified"])
def test_a_refusal_that_cannot_pass_stops_the_sweep(lab, stand_in, reason):
    (stand_in / "refusal").write_text(reason)
    with pytest.raises(InputError, match=f"SLURM refuses the job: sbatch: error: {reason}"):
        lab.write({}).run(cluster=profile(lab))
    assert lab.table().status.item() == "pending" and lab.is_tidy()


@pytest.mark.parametrize(
    ("reason", "cause"),
    [
        (OUTAGE, "outage"),
        ("Socket timed out on send/recv operation", "outage"),
        ("Resource temporarily unavailable", "outage"),
        (f"AssocMaxSubmitJobLimit {POLICY}", "limit"),
        (POLICY, "policy"),
        (f"QOSMaxWallDurationPerJobLimit {POLICY}", "permanent"),
        ("Requested node configuration is not available", "permanent"),
    ],
)
def test_the_cause_of_a_refusal(reason, cause):
    assert SlurmError(reason).cause == cause


def test_a_wait_grows_up_to_its_limit(monkeypatch):
    now, backoff, attempts = [0], Backoff(2, 2, 120), []
    monkeypatch.setattr("rpbench.sweep.clusters.slurm.jobs.time.monotonic", lambda: now[0])
    for now[0] in range(15 * 60):
        if backoff.is_over():
            attempts.append(now[0])
            backoff.wait()
    assert attempts == [0, 2, 6, 14, 30, 62, *range(126, 900, 120)]
