"""No result depends on how the work is cut, where it runs, or whether it was interrupted."""

import os
import re
import signal

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxbio as jb
from jaxbio.ensemble.batch import BatchLayout
from jaxbio.ensemble.checkpoints import CheckpointFile
from jaxbio.ensemble.runner import ReplicateRunner
from jaxbio.ensemble.tally import ScoreKey, Tally
from jaxbio.policy.evaluation import score_job
from jaxbio.policy.evaluation.evaluate import read_model_set
from jaxbio.policy.optimization import merit
from jaxbio.policy.optimization.request import TuningOptions, set_up_search
from tests.policy.worlds import KEEP, Reserve, world


def evaluate(rule=None, **options):
    options = {"keep": KEEP, "years": 20, "replicates": 1000, "chunk": 64} | options
    return jb.evaluate(world(), {"own": rule or Reserve(90.0)}, **options)


def numbers(evaluation):
    return np.array(list(evaluation["own"].values()))


@pytest.fixture(scope="module")
def alone():
    return numbers(evaluate())


def test_tallies_add_up_without_losing_a_small_spread():
    values = 1e8 + np.random.default_rng(0).standard_normal((100, 2))
    total = sum((Tally.of({"x": part}, {}) for part in np.split(values, [1, 40])), Tally())
    assert_allclose(total.mean["x"], values.mean(axis=0), rtol=1e-14)
    assert_allclose(total.standard_error("x"), values.std(axis=0, ddof=1) / 10, rtol=1e-7)


def test_a_tally_keeps_the_names_that_checkpoints_have_always_had():
    stored = {
        "count": np.array(2),
        "mean all/1/+catch": np.ones(()),
        "kept 0/0/sample catch": np.ones(2),
    }
    tally = Tally.from_arrays(stored)
    assert list(tally.mean) == [ScoreKey("all", 1, "catch", difference=True)]
    assert list(tally.kept) == [ScoreKey(0, 0, "sample catch")]
    assert tally.to_arrays().keys() == stored.keys()


def test_chunks_blocks_and_devices_change_no_score(alone, monkeypatch):
    assert BatchLayout.of(64, world()).devices == min(2, jax.local_device_count())
    monkeypatch.setattr(BatchLayout, "of", lambda count, model: BatchLayout(1, 7, 43))
    assert_allclose(numbers(evaluate(chunk=300)), alone, rtol=1e-11)


def test_an_interrupted_evaluation_resumes_from_its_checkpoint(alone, tmp_path, monkeypatch):
    def interrupt(task, done=0, total=None):
        if done == 640:
            raise KeyboardInterrupt

    path, calls, score = tmp_path / "kept", [], score_job.score_chunk
    with pytest.raises(KeyboardInterrupt):
        evaluate(checkpoint=path, progress=interrupt)
    path.write_bytes(path.read_bytes()[:-5])  # the tenth chunk was being written
    monkeypatch.setattr(score_job, "score_chunk", lambda *args: calls.append(1) or score(*args))
    assert (numbers(evaluate(checkpoint=path)) == alone).all()
    assert len(calls) == 16 - 9
    for change in ({"seed": 1}, {"rule": Reserve(80.0)}, {"keep": {"seal": 0.9}}):
        calls.clear()
        evaluate(checkpoint=path, **change)
        assert len(calls) == 16


@pytest.mark.parametrize(
    ("content", "message"),
    [("year,catch\n", "not a jaxbio checkpoint"), ("jaxbio checkpoint, format = 9\n", "upgrade")],
)
def test_another_file_is_never_used_as_a_checkpoint(tmp_path, content, message):
    (path := tmp_path / "mine").write_text(content)
    with pytest.raises(jb.InputError, match=message):
        CheckpointFile(path)
    assert path.read_text() == content


def test_a_cluster_gives_the_same_scores_even_if_a_worker_is_killed(alone):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",  # the scheduler's health page, which is always served
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    ) as cluster:
        victim = next(iter(cluster.workers.values())).process.process

        def kill_midway(task, done=0, total=None):
            if done == 128:
                os.kill(victim.pid, signal.SIGKILL)

        address = cluster.scheduler_address
        assert_allclose(numbers(evaluate(scheduler=address, progress=kill_midway)), alone, 1e-12)
        assert victim.exitcode == -signal.SIGKILL


def test_a_run_a_gradient_and_a_batch_lower_for_cuda_without_a_host_callback(alaska):
    model_set = read_model_set(alaska.compact(), 50, 0, {"sea_lion": 0.8}, None, None, None)
    request = TuningOptions(jb.rules.HockeyStick("pollock"), replicates=32)
    search, _ = set_up_search(model_set, request, ReplicateRunner(), None)
    goal, layout = search.goal(model_set.keep, 0.3), BatchLayout(1, 1, 32)
    goals = jax.tree.map(lambda x: np.array([x]), goal)
    job = model_set.job([alaska.rules["published"]], {}, 32, None)

    def score(replicate):
        return score_job.score_replicate(model_set.first, job.rules[0], job.extras, replicate, 1.0)

    def everything(point, replicates):
        run = jb.simulate(alaska, 50, rule=jb.rules.ConstantRate("pollock", point[0, 0]))
        gradient = merit.reading(search.problem, layout, point, goals).gradient
        return run.population, gradient, layout.map(score, replicates)

    exported = jax.export.export(jax.jit(everything), platforms=["cuda"])(
        np.ones((1, 3)), np.arange(32)
    )
    assert exported.platforms == ("cuda",)
    operations = set(re.findall(r"stablehlo\.(custom_call @\w+|\w+)", exported.mlir_module()))
    assert "while" in operations
    assert not [one for one in operations if re.search("callback|feed|send|recv|lapack", one)]
