import pytest

from rpbench.store.frames import from_records
from rpbench.sweep.execution.batches import make_requests
from rpbench.sweep.execution.progress import Progress
from rpbench.sweep.planning.duration import estimate_duration


def test_times_follow_the_finished_runs(lab):
    instances = {"family": "maxcut", "n": [10, 20, 40]}
    runs = lab.write({"instance": instances, "method": ["variables", "full"]}).prepare().pending
    first = next(run for run in runs.to_run if "k" in run.point.columns).point.columns
    finished = from_records([first | {"n": n, "time_total": n**2} for n in (10, 20)])
    duration = estimate_duration(runs.to_run, [finished], None)
    assert duration.bases == {"measured": 2, "extrapolated": 1, "unknown": 3}
    assert (duration.total, duration.longest) == pytest.approx((2100, 1600), rel=1e-4)
    assert estimate_duration(runs.to_run, [finished], 500).longest == 500


def test_progress_counts_runs_and_references_as_the_plan_does(lab):
    prepared = lab.write({"seed": [0, 1, 2]}, reference="auto").prepare()
    requests = make_requests(prepared.plan, prepared.pending, prepared.layout)
    progress = Progress(prepared.plan, requests)
    progress.advance([(r, "solved") for r in requests if r.seed in (None, 0)])
    assert progress._line().startswith("test: 1/3 runs, 1/1 references")
    assert " left  2 solved" in progress._line()
