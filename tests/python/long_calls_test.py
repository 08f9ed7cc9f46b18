"""Long calls let other threads run, tell their progress, and answer Ctrl-C."""

import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import epistep
import numpy as np
import pytest

# Each would take from a minute to days.
ENDLESS = {
    "run": "model.run(step=1e-9, until=99, every=1, progress=tell)",
    "adaptive run": "load('rsv-gambia').run(until=1e6, every=1e5, progress=tell)",
    "sweep": "model.sweep('beta=1:2:1e6', step=1e-6, progress=tell)",
    "sweep of long runs": "model.sweep('beta=1,2', step=1e-9, until=99, progress=tell)",
    "bands": "model.sweep('beta=1:2:999', step=1e-8, every=1, quantiles=0.5, progress=tell)",
    "compare": "load('rsv-gambia').compare('nsfd', steps=9, until=1e5, progress=tell)",
    "analyze": "load('delayed-sir').analyze(vary='tau=1:30:1e5', progress=tell)",
    "fit": (
        "model.fit({'day': [1, 2, 3], 'y': [3, 8, 26]}, observe={'y': 'I'}, estimate='beta', "
        "step=1e-6, starts=9999, progress=tell)"
    ),
    "sample": (
        "model.sample({'day': [1, 2, 3], 'y': [3, 8, 26]}, observe={'y': 'I'}, estimate='beta', "
        "draws=10**7, warmup=10**6, progress=lambda share: share > 0.1 and tell(share))"
    ),
}


@pytest.mark.parametrize("kind", ENDLESS)
def test_ctrl_c_stops_the_work_and_leaves_the_model_usable(python, kind):
    process = python(
        "-c",
        f"""if True:
        import functools, signal
        from epistep import load
        signal.signal(signal.SIGINT, signal.default_int_handler)
        model = load('boarding-school')
        once = functools.cache(lambda: print('at work', flush=True))
        tell = lambda share: once()
        try:
            {ENDLESS[kind]}
        except KeyboardInterrupt:
            print('stopped', len(model.run(every=1)), len(model.sweep('beta=1,2')))
        """,
    )
    assert process.stdout.readline() == "at work\n", process.stderr.read()
    process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=60) == ("stopped 15 2\n", "")
    assert process.returncode == 0


class Enough(Exception):
    pass


@pytest.mark.parametrize("kind", ["run", "sweep"])
def test_other_threads_run_meanwhile(school, kind):
    """With a switch interval that never ends, only a release of the GIL lets the helper run."""
    started, helped = threading.Event(), threading.Event()
    helper = threading.Thread(target=lambda: started.wait() and helped.set())
    helper.start()
    reports = []

    def tell(share):
        reports.append(share)
        if helped.is_set() or len(reports) > 200:
            raise Enough

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        started.set()
        with pytest.raises(Enough):
            eval(ENDLESS[kind], {"model": school, "tell": tell})
        assert helped.is_set()
    finally:
        sys.setswitchinterval(interval)
        helper.join()


def test_progress_ends_at_one(school):
    shares = []
    school.sweep("beta=1:2:1e5", step=0.001, progress=shares.append)
    assert shares == sorted(shares)
    assert (shares[0] >= 0, shares[-1]) == (True, 1)


def test_threads_share_a_model():
    def infected(model, beta):
        return model.run(parameters={"beta": beta}, tol=10.0 ** -round(4 * beta))["I"]

    betas = np.linspace(1, 2, 200)
    shared, own = epistep.load("boarding-school"), epistep.load("boarding-school")
    with ThreadPoolExecutor(4) as pool:
        curves = list(pool.map(infected, [shared] * len(betas), betas))
    np.testing.assert_array_equal(curves, [infected(own, beta) for beta in betas])


def test_pythons_arithmetic_keeps_its_subnormal_numbers(school):
    least = float.fromhex("0x1p-1022")
    seen = []
    school.run(step=1e-6, every=1, progress=lambda share: seen.append(least / 2 * 2))
    assert {*seen, least / 2 * 2} == {least}


@pytest.mark.parametrize("call", ["model.run()", ENDLESS["run"], ENDLESS["sweep"]])
def test_python_exits_while_a_daemon_thread_is_at_work(python, call):
    process = python(
        "-c",
        f"""if True:
        import epistep, threading, time
        model, tell = epistep.load('boarding-school'), None
        def work():
            while True:
                {call}
        class Lingers:
            def __del__(self, sleep=time.sleep):
                sleep(0.3)
        threading.Thread(target=work, daemon=True).start()
        time.sleep(0.3)
        epistep.lingers = Lingers()
        """,
    )
    assert (process.communicate(timeout=60), process.returncode) == (("", ""), 0)
