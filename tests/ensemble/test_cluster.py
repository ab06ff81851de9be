"""Clusters whose workers come and go. They are threads of this process, on the loopback address."""

import time
from dataclasses import dataclass

import numpy as np
import pytest

import jaxbio as jb
from jaxbio.ensemble.checkpoints import CheckpointFile
from jaxbio.ensemble.cluster import workers
from jaxbio.ensemble.runner import ReplicateRunner
from jaxbio.ensemble.tally import ScoreKey, Tally

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

NUMBER = ScoreKey(0, 0, "number")
WORKER = ScoreKey(0, 0, "worker")
COUNT = 80


@dataclass(frozen=True)
class Counting:
    """Tallies each replicate's own number, and keeps the worker that did so."""

    chunk: int = 1

    def __call__(self, span):
        time.sleep(0.03)
        numbers = np.array(span, float)
        return Tally.of({NUMBER: numbers}, {WORKER: np.array([distributed.get_worker().id])})

    def fingerprint(self):
        return "counting"


@pytest.fixture
def cluster():
    with distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",  # the scheduler's health page, which is always served
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    ) as started:
        yield started


def tally(cluster, journal=None, at_ten=lambda: None):
    def progress(task, done=0, total=None):
        if done == 10:
            at_ten()

    with workers(cluster.scheduler_address) as compute:
        found = ReplicateRunner(compute, journal, progress).tally(Counting(), range(COUNT), "Task")
    assert (found.count, found.mean[NUMBER]) == (COUNT, pytest.approx((COUNT - 1) / 2))
    return found


def test_an_adaptive_cluster_grows_from_nothing(cluster):
    cluster.adapt(minimum=0, maximum=2, interval="100ms")
    tally(cluster)


def test_a_worker_that_joins_later_gets_work(cluster):
    cluster.scale(1)
    found = tally(cluster, at_ten=lambda: cluster.scale(2))
    assert len(set(found.kept[WORKER][:10])) == 1
    assert len(set(found.kept[WORKER])) == 2


def test_when_the_last_worker_has_left_the_run_ends_and_can_be_resumed(cluster, tmp_path, caplog):
    cluster.scale(1)
    with dask.config.set({"jaxbio.worker-wait": "500ms"}), pytest.raises(jb.InputError) as caught:
        tally(cluster, CheckpointFile(tmp_path / "kept"), at_ten=lambda: cluster.scale(0))
    assert "no workers for 0.5 s" in str(caught.value) and "checkpoint" in str(caught.value)
    assert "waiting up to 0.5 s" in caplog.text
    cluster.scale(1)
    first, *_, last = tally(cluster, CheckpointFile(tmp_path / "kept")).kept[WORKER]
    assert first != last  # the first came from the checkpoint
