"""Work on an executor is the local work, to the bit."""

import multiprocessing
import os
import shutil
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import distributed
import epistep
import numpy as np
import pytest

FIT = {"observe": {"in_bed": "I"}, "estimate": "beta,gamma", "noise": "negbin", "starts": 20}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected


@pytest.fixture(params=["dask", "threads", "fork", "spawn"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client")
        return
    if request.param == "threads":
        pool = ThreadPoolExecutor(2)
    else:
        pool = ProcessPoolExecutor(2, multiprocessing.get_context(request.param))
    with pool:
        yield pool


def test_sweeps(school, executor):
    for vary, keywords in [
        ({"beta": np.linspace(1, 2, 1001)}, {"measures": "peak(I),peak_time(I)"}),
        ({"beta": [1, 2], "gamma": "uniform(0.3,0.6)"}, {"samples": 77, "seed": 5}),
        ({"beta": "1:2:2e4"}, {"step": 0.001, "measures": "peak(I)"}),  # worth compiling
        ({"beta": "1:2:100"}, {"shard": (2, 3)}),
        ({"beta": [1.5]}, {}),
        ({}, {"table": {"beta": [1, 2, 3], "I": [3, 2, 1]}}),
        ({"gamma": "normal(0.4,0.02)"}, {"samples": 99, "quantiles": [0.1, 0.5], "every": 1}),
    ]:
        expected = school.sweep(vary, **keywords).to_csv()
        assert school.sweep(vary, executor=executor, **keywords).to_csv() == expected


def test_fit(school, in_bed, executor):
    shared = school.fit(in_bed, forecast=16, executor=executor, **FIT)
    local = school.fit(in_bed, forecast=16, **FIT)
    assert (shared.estimates, shared.to_csv()) == (local.estimates, local.to_csv())
    assert repr(shared) == repr(local)


def test_workers_need_no_files(ages, executor):
    model = epistep.load(ages)
    shutil.rmtree(ages.parent)
    keywords = {"vary": {"beta": "0.03:0.09:21"}, "columns": "sum(I)", "every": 5}
    shared = model.sweep(executor=executor, tasks=5, **keywords)
    np.testing.assert_array_equal(shared.curves["sum(I)"], model.sweep(**keywords).curves["sum(I)"])


def test_chains(school, in_bed, executor):
    options = FIT | {"chains": 20, "forecast": "+3", "seed": 2}
    local = school.sample(in_bed, **options)
    shared = school.sample(in_bed, executor=executor, **options)
    assert (shared.estimates, shared.to_csv()) == (local.estimates, local.to_csv())


@pytest.mark.filterwarnings("ignore::epistep.EpistepWarning")
def test_origins(school, in_bed, executor):
    local = school.backtest(in_bed, origins="9:11:1", **FIT)
    shared = school.backtest(in_bed, origins="9:11:1", executor=executor, **FIT)
    assert (repr(shared), shared.to_csv()) == (repr(local), local.to_csv())


@pytest.mark.filterwarnings("ignore::epistep.EpistepWarning")
@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("likelihood", {"runs": 7}),
        ("fit", {"estimate": "beta,gamma", "starts": 12}),
        ("sample", {"estimate": "beta", "starts": 4, "draws": 320, "warmup": 50}),
    ],
)
def test_particle_filters(school, in_bed, client, name, keywords):
    options = {"observe": {"in_bed": "I + 1"}, "noise": "poisson", "particles": 200} | keywords
    work = partial(getattr(school, name), in_bed, method="binomial", step=0.25, **options)
    local, shared = work(), work(executor=client)
    assert (repr(shared), shared.to_csv()) == (repr(local), local.to_csv())


@pytest.mark.parametrize(
    "keywords",
    [
        {"vary": {"beta": [1, 2, -1, 1, -2, 1]}, "method": "nsfd"},
        {"vary": {"beta": [1, 2, -1, 1, -2, 1]}, "method": "nsfd", "quantiles": 0.5},
        {"vary": {"gamma": [0.1, 1.1, 1.2, 1.3]}, "method": "euler", "step": 1},
    ],
)
def test_failures_and_warnings_come_home(school, client, keywords):
    with pytest.warns(epistep.EpistepWarning) as here:
        local = school.sweep(**keywords)
    with pytest.warns(epistep.EpistepWarning) as there:
        shared = school.sweep(executor=client, **keywords)
    assert (shared.to_csv(), shared.warnings) == (local.to_csv(), local.warnings)
    assert [str(each.message) for each in there] == [str(each.message) for each in here]


def test_bad_input_is_refused_before_any_task(school, in_bed):
    closed = ThreadPoolExecutor()
    closed.shutdown()
    with pytest.raises(epistep.InputError, match="gama"):
        school.sweep({"gama": [1]}, executor=closed)
    with pytest.raises(epistep.InputError, match="gama"):
        school.fit(in_bed, executor=closed, **FIT | {"estimate": "gama"})


def test_an_interrupt_withdraws_the_waiting_tasks(school):
    class Recording(ThreadPoolExecutor):
        def submit(self, task, *arguments):
            # Only the first is ever started.
            futures.append(type(futures[0])() if futures else super().submit(task, *arguments))
            return futures[-1]

    def interrupt(share):
        assert share == 1 / 5
        raise KeyboardInterrupt

    futures = []
    with Recording() as pool, pytest.raises(KeyboardInterrupt):
        school.sweep("beta=1:2:10", executor=pool, tasks=5, progress=interrupt)
    assert [future.cancelled() for future in futures] == [False, True, True, True, True]


@pytest.mark.parametrize("work", ["sweep", "fit"])
def test_a_worker_dies(school, in_bed, client, work):
    grave = str(Path("grave").resolve())

    class DiesOnce(distributed.WorkerPlugin):
        """Ends its own process as it starts a second share, when it holds a finished one."""

        started = 0

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing" and "_share" in str(key)
            if self.started == 2:
                try:
                    os.mkdir(grave)
                except FileExistsError:
                    return
                os._exit(1)

    def do(**keywords):
        if work == "sweep":
            return school.sweep({"beta": np.linspace(1, 2, 5000)}, **keywords).to_csv()
        return repr(school.fit(in_bed, **FIT | {"starts": 64}, **keywords))

    client.wait_for_workers(2)
    before = set(client.run(os.getpid).values())
    client.register_plugin(DiesOnce(), name="dies")
    try:
        assert do(executor=client) == do()
        client.wait_for_workers(2)
    finally:
        client.unregister_worker_plugin("dies")
    assert os.path.exists(grave)
    assert len(before - set(client.run(os.getpid).values())) == 1
