"""Kill sweeps, merges, drops and renames at random moments, and check that no run is lost."""

import multiprocessing
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import xarray as xr

import rpbench
from rpbench.store.layout import experiment_names

EXPERIMENT = """
[[grid]]
instance = {{ family = "maxcut", n = [40, 60, 80], seed = [0, 1] }}
method = ["variables", "trivial"]
projector = "gaussian"
k = ["30%", "50%"]
seed = {{ count = {seeds} }}
"""
RESULTS = ["key", "instance", "k", "seed", "status", "objective", "reference", "quality"]
TARGETS = ("driver", "child", "everything", "dask worker", "driver of a cluster", "merging driver")


def start(*arguments):
    command = [sys.executable, "-m", *map(str, arguments)]
    return psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def wait_until(condition, seconds=120, pause=0.02):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "timed out waiting for a condition"
        time.sleep(pause)


def is_dead(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def descendants(process, recursive=True):
    try:
        return process.children(recursive)
    except psutil.NoSuchProcess:
        return []


def kill(*processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


class LoopbackCluster:
    """A Dask scheduler and two worker processes, on loopback."""

    def __init__(self):
        from distributed import LocalCluster

        self._scheduler = LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50
        )
        self.address = self._scheduler.scheduler_address
        self.workers = [self._worker(), self._worker()]

    def replace(self, worker):
        kill(worker)
        worker.wait()
        self.workers[self.workers.index(worker)] = self._worker()

    def close(self):
        kill(*self.workers)
        psutil.wait_procs(self.workers)
        self._scheduler.close()

    def _worker(self):
        options = "--no-nanny --nthreads 1 --host 127.0.0.1 --dashboard-address 127.0.0.1:0"
        return start("distributed.cli.dask_worker", self.address, *options.split())


class InterruptedSweep:
    def __init__(self, experiment, store, cluster, rng):
        self.command = ["rpbench", "run", experiment, "--store", store]
        self.store, self.cluster, self.rng = store, cluster, rng
        self.finished = {}

    @contextmanager
    def driver(self, on_cluster=False):
        options = ["--scheduler", self.cluster.address] if on_cluster else ["--workers", 2]
        driver = start(*self.command, *options)
        try:
            yield driver
        finally:
            kill(driver)
            driver.wait()

    def start_and_kill(self, target):
        """Start the sweep, kill the target at a random moment, and check that no child survives."""
        on_cluster = target in ("dask worker", "driver of a cluster")
        with self.driver(on_cluster) as driver:
            parents = self.cluster.workers if on_cluster else [driver]
            self._wait_for_kill_time(driver, parents, target)
            children = [child for parent in parents for child in descendants(parent)]
            is_running = driver.poll() is None or target == "merging driver"
            assert is_running, "the sweep ended before the kill; give it more runs"
            if target == "child":
                kill(self.rng.choice(descendants(driver, recursive=False)))
            elif target == "dask worker":
                self.cluster.replace(self.rng.choice(self.cluster.workers))
            elif target == "everything":
                kill(*children, driver)
            if target in ("child", "dask worker"):
                self._wait_for_piece(driver)  # the sweep goes on
                self.check()
            kill(driver)
        wait_until(lambda: all(map(is_dead, children)), seconds=30)
        self.check()

    def check(self):
        """Check that the table opens, holds no run twice, and has no lost or failed run."""
        table = rpbench.open(self.store, "faults")[RESULTS].load()
        keys, statuses = table.key.values.tolist(), table.status.values.tolist()
        assert len(set(keys)) == len(keys)
        assert not {"error", "crashed"} & set(statuses)
        finished = {k: s for k, s in zip(keys, statuses, strict=True) if s != "pending"}
        assert self.finished.items() <= finished.items()
        self.finished = finished

    def _wait_for_kill_time(self, driver, parents, target):
        wait_until(
            lambda: self.store.joinpath("faults").exists() and any(map(descendants, parents))
        )
        if target == "merging driver":  # while SIGTERM makes it rewrite the table
            self._wait_for_piece(driver)
            driver.terminate()
            drafts = self.store / ".work/faults/scratch"
            wait_until(lambda: any(drafts.glob("*/key")) or is_dead(driver), pause=0.002)
            time.sleep(self.rng.uniform(0, 0.3))
        else:  # on a fast machine, not so late that the sweep is over
            end, old = time.monotonic() + self.rng.uniform(0, 3), self._pieces()
            wait_until(lambda: time.monotonic() > end or len(self._pieces() - old) > 2)

    def _wait_for_piece(self, driver):
        old = self._pieces()
        wait_until(lambda: self._pieces() - old or is_dead(driver))

    def _pieces(self):
        return set(self.store.glob(".work/faults/pieces/*"))


def results(store):
    return xr.open_zarr(store, group="faults", consolidated=False)[RESULTS].load()


def fault_test(folder, targets, seeds):
    """Return the number of runs, and how many of them were finished at the last kill."""
    experiment = folder / "faults.toml"
    experiment.write_text(EXPERIMENT.format(seeds=seeds))
    cluster = LoopbackCluster() if {"dask worker", "driver of a cluster"} & set(targets) else None
    sweep = InterruptedSweep(experiment, folder / "disturbed.zarr", cluster, random.Random(0))
    try:
        for target in targets:
            sweep.start_and_kill(target)
    finally:
        if cluster:
            cluster.close()
    finished_before = len(sweep.finished)
    with sweep.driver() as driver:
        assert driver.wait() == 0
    sweep.check()
    rpbench.run(experiment, folder / "undisturbed.zarr", workers=1, progress=False)
    xr.testing.assert_equal(results(sweep.store), results(folder / "undisturbed.zarr"))
    assert sorted(path.name for path in sweep.store.iterdir()) == ["faults", "zarr.json"]
    return len(sweep.finished), finished_before


def stored_rows(store):
    """The keys and objectives of each experiment."""
    tables = {name: rpbench.open(store, name) for name in experiment_names(store)}
    return {
        name: sorted(zip(table.key.values, map(str, table.objective.values), strict=True))
        for name, table in tables.items()
    }


def chore_test(store, other, name, kills):
    """Kill a merge of `other` into a copy of the store, a drop or a rename. Count the results."""
    copy, rng, results = store.with_name("copy.zarr"), random.Random(0), Counter()
    context = multiprocessing.get_context("forkserver")  # so that no kill waits for imports
    context.set_forkserver_preload(
        [f"rpbench.management.{m}" for m in ("merging", "inspection", "dropping")]
    )
    chores = {
        rpbench.merge: (other, copy),
        rpbench.drop: (copy, name, {"seed": 1}),
        rpbench.rename: (copy, name, "renamed"),
    }

    def start_on_a_copy(chore):
        """Return once the process has begun to write."""
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(store, copy)
        (process := context.Process(target=chore, args=chores[chore])).start()
        wait_until(lambda: (copy / ".work").exists() or not process.is_alive(), pause=0.001)
        return process

    before = stored_rows(store)
    for chore in chores:
        process, start = start_on_a_copy(chore), time.monotonic()
        process.join()
        seconds, after = time.monotonic() - start, stored_rows(copy)
        assert process.exitcode == 0 and after != before
        for _ in range(kills // len(chores)):
            while process.exitcode != -9:  # only a kill that came in time counts
                process = start_on_a_copy(chore)
                process.join(rng.uniform(0, seconds))
                process.kill()
                process.join()
            rows, process = stored_rows(copy), context.Process()
            assert rows in (before, after)
            results[chore.__name__, "old" if rows == before else "new"] += 1
            if rows == before:
                chore(*chores[chore])
                assert stored_rows(copy) == after
    return results


def main():
    targets = random.Random(1).sample(3 * TARGETS, 18)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        runs, finished_before = fault_test(folder, targets, seeds=400)
        print(f"kills during a sweep: {dict(Counter(targets))}")
        print(f"{finished_before} of {runs} runs were finished by the last; none lost or doubled")
        for store, seeds in {"first": [0, 1], "second": [1, 2]}.items():
            grid = {"instance": {"family": "maxcut", "n": 12}, "k": 9, "seed": seeds}
            experiment = {"name": "faults", "grid": grid, "save_solutions": True}
            rpbench.run(experiment, folder / store, workers=1, progress=False)
        results = chore_test(folder / "first", folder / "second", "faults", kills=183)
    for (chore, rows), count in sorted(results.items()):
        print(f"{count} kills of {chore} left the {rows} rows")
    print(f"{len(targets) + results.total()} kills in all; the store opened after each")


if __name__ == "__main__":
    main()
