"""Sweeps on a real SLURM, which `clusters/slurm-local.sh` starts on loopback."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import xarray as xr

from benchmarks.faults import wait_until
from rpbench import InputError
from rpbench.store.layout import Layout
from rpbench.sweep.clusters import choose_cluster
from tests.sweep.conftest import toml

ROOT = Path(__file__).parents[3]
PROFILE = {"kind": "slurm", "jobs": 1, "cores": 1, "memory": "2GB", "walltime": "10min"}
RESULTS = ["key", "status", "objective", "reference", "quality"]


@pytest.fixture
def slurm():
    """Only a throw-away cluster is used, never one that other people share."""
    configuration = Path(os.environ.get("SLURM_CONF", "absent"))
    if not (shutil.which("sbatch") and configuration.with_name(".slurm-local").exists()):
        pytest.skip('needs SLURM: as root, run eval "$(clusters/slurm-local.sh start)" first')


def profile(lab, **changes):
    path = lab.folder / "slurm.toml"
    table = PROFILE | {"interface": "lo"} | changes
    path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in table.items()))
    return path


def jobs(name):
    command = ["squeue", "--noheader", "--format=%i", "--states=PENDING,RUNNING", "--name", name]
    return subprocess.check_output(command, text=True).split()


def test_a_sweep_outlives_a_cancelled_job_and_gives_the_local_results(slurm, lab):
    lab.file = lab.folder / "cancelled.toml"
    grids = {"seed": [0, 1, 2]}, {"method": {"name": "probe", "act": "wait"}}
    driver = lab.write(*grids, reference="auto").start("--cluster", profile(lab, tls=True))
    first_child = lab.wait_for("start")[1]
    subprocess.run(["scancel", *jobs("rpbench-cancelled")], check=True)
    wait_until(
        lambda: lab.log("start")[-1][1] != first_child and not Path("/proc", first_child).exists()
    )
    wait_until(lambda: len(list((lab.folder / "slurm-logs").iterdir())) >= 2)
    (lab.folder / "go").touch()
    errors = driver.communicate(timeout=120)[1]
    assert driver.returncode == 0, errors
    wait_until(lambda: not jobs("rpbench-cancelled"), seconds=30, pause=0.2)

    on_slurm = lab.table()
    assert set(on_slurm.status.values) == {"solved"} and lab.is_tidy()
    lab.store = lab.folder / "local.zarr"
    xr.testing.assert_equal(on_slurm[RESULTS], lab.run()[RESULTS])


def test_workers_that_never_connect_get_a_diagnosis(slurm, lab):
    lab.file = lab.folder / "unconnected.toml"
    with pytest.raises(InputError) as refusal:
        lab.write({}).run(cluster=profile(lab, python="/no/such/python"))
    message = str(refusal.value)
    assert "no worker connects" in message and "#SBATCH" in message
    assert "/no/such/python: No such file" in message  # from the job's log
    assert lab.table().status.item() == "pending"


def test_a_job_that_slurm_refuses_stops_the_sweep_before_it_writes(slurm, lab):
    with pytest.raises(InputError, match=r"SLURM refuses the job.*partition"):
        lab.write({}).run(cluster=profile(lab, partition="absent"))
    assert not lab.store.exists()


def test_the_driver_runs_as_a_job(slurm, lab):
    lab.file = lab.folder / "batch.toml"
    lab.write({"seed": [0, 1]})
    arguments = [lab.file, "--store", lab.store, "--cluster", profile(lab)]
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    command = ["sbatch", "--mem=1G", ROOT / "clusters/driver.sbatch", *arguments]
    subprocess.run(command, cwd=lab.folder, env=environment, check=True)
    wait_until(lambda: any("plot is" in log.read_text() for log in lab.folder.glob("*.log")))
    assert lab.table().status.values.tolist() == ["solved", "solved"]


def test_a_walltime_shorter_than_the_timeout_is_refused(lab):
    with pytest.raises(InputError, match="walltime of 600 s is too short"):
        lab.write({}, timeout="10min").run(cluster=profile(lab))
    assert not lab.store.exists()


def test_the_job_script_follows_the_profile_and_keeps_names_as_text(lab):
    options = {"cores": 4, "threads": 2, "partition": "fast", "prologue": ["module load python"]}
    cluster = choose_cluster(None, profile(lab, **options), None)
    script = cluster.job_script(Layout.of(lab.store, "a; $(touch b) `c`"))
    for line in ("#SBATCH -p fast", "--cpus-per-task=4", "--nthreads 2", "\nmodule load python\n"):
        assert line in script
    assert "#SBATCH -J rpbench-a____touch_b___c_\n" in script
    assert not {"$", "`", ";"} & set(script)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kind": "slrum"}, "did you mean 'slurm'"),
        ({"walltime": "10:00"}, "unit is unclear"),
        ({"partition": "a\n#SBATCH --uid=0"}, "partition = "),
        ({"threads": 2}, "above cores"),
        ({"core": 2}, "did you mean 'cores'"),
    ],
)
def test_a_bad_profile_is_refused(lab, changes, message):
    with pytest.raises(InputError, match=f"slurm.toml: .*{message}"):
        choose_cluster(None, profile(lab, **changes), None)


@pytest.mark.parametrize(("name", "slots"), [("slurm", 80), ("local", None)])
def test_the_shipped_profiles_load(name, slots):
    cluster = choose_cluster(None, ROOT / f"clusters/{name}.toml", None)
    assert cluster.slots() == (slots or choose_cluster(None, None, None).slots())


def test_a_sweep_outlasts_a_stopped_and_restarted_controller(slurm, lab, monkeypatch):
    """It has a cluster of its own, since other tests use the shared one meanwhile."""

    def control(action):
        command = [ROOT / "clusters/slurm-local.sh", action]
        return subprocess.check_output(command, text=True)

    monkeypatch.setenv("SLURM_LOCAL_PORT", "16827")
    monkeypatch.setenv("SLURM_LOCAL_TIMEOUT", "2")
    monkeypatch.setenv("SLURM_CONF", control("start").strip().partition("=")[2])
    try:
        lab.write({"method": {"name": "probe", "act": "wait"}})
        driver = lab.start("--cluster", profile(lab))
        worker = psutil.Process(int(lab.wait_for("start")[1])).parent()
        control("stop-controller")
        worker.kill()
        assert any("Unable to contact slurm controller" in line for line in driver.stderr)
        control("start-controller")
        (lab.folder / "go").touch()
        errors = driver.stderr.read()
        assert driver.wait() == 0 and "Traceback" not in errors, errors
        assert lab.table().status.item() == "solved"
        wait_until(lambda: not jobs("rpbench-test"), seconds=30, pause=0.2)
    finally:
        control("stop")


def test_memory_per_cpu_replaces_the_memory_of_a_job(slurm, lab):
    path = profile(lab, directives=["--mem-per-cpu=1500M"])
    path.write_text(path.read_text().replace('memory = "2GB"\n', ""))
    cluster, layout = choose_cluster(None, path, None), Layout.of(lab.store, "test")
    cluster.check(layout)
    assert "--mem=" not in cluster.job_script(layout)
    assert cluster.capacity() == 1500 * 2**20 - 250 * 10**6


def test_the_scheduler_and_the_workers_have_their_own_interfaces(slurm, lab):
    layout = Layout.of(lab.store, "test")
    cluster = choose_cluster(None, profile(lab, worker_interface="ib9"), None)
    cluster.check(layout)
    assert "--interface ib9" in cluster.job_script(layout)
    with pytest.raises(InputError, match=r"no network interface 'ib9'.*scheduler_interface.*lo"):
        choose_cluster(None, profile(lab, interface="ib9"), None).check(layout)
