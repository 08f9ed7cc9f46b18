"""In a child of `fork`, and where the system denies executable memory."""

import os

import pytest


def output_of(python, script):
    process = python("-W", "ignore", "-c", "if True:" + script)
    out, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    return out.split()


def test_a_child_does_not_wait_for_a_lock_that_another_thread_held(python, sbml):
    script = f"""
        import os, signal, threading, epistep
        def work():
            return epistep.load({str(sbml)!r}).sweep("gamma=1:2:20")["final(I)"].sum()
        def keep_working():
            while not done.is_set():
                work()
        done, expected = threading.Event(), work()
        threads = [threading.Thread(target=keep_working) for _ in range(2)]
        [each.start() for each in threads]
        for _ in range(30):
            if (child := os.fork()) == 0:
                signal.alarm(20)
                os._exit(int(work() != expected))
            print(os.waitpid(child, 0)[1], flush=True)
        done.set()
    """
    assert output_of(python, script) == ["0"] * 30


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="it needs two cores")
def test_a_child_has_threads_of_its_own(python):
    script = """
        import os, threading, epistep
        model = epistep.load("boarding-school")
        def work():
            return model.sweep("beta=1:2:2e4", step=0.002, engine="interpreter").to_csv()
        expected = work()
        if os.fork() == 0:
            found, most = [], 0
            thread = threading.Thread(target=lambda: found.append(work()))
            thread.start()
            while thread.is_alive():
                most = max(most, len(os.listdir("/proc/self/task")))
            print(found == [expected], most, flush=True)
            os._exit(0)
        os.wait()
    """
    agrees, most = output_of(python, script)
    assert agrees == "True"
    assert int(most) > 3  # This one, that of the call, and the one that it waits for.


def test_the_default_engine_needs_no_executable_memory(python):
    script = """
        import ctypes, epistep
        model = epistep.load("boarding-school")
        PR_SET_MDWE = 65
        if ctypes.CDLL(None).prctl(PR_SET_MDWE, *map(ctypes.c_ulong, (1, 0, 0, 0))) != 0:
            raise SystemExit
        sweep = lambda engine: model.sweep("beta=1:2:2e4", step=0.001, engine=engine).to_csv()
        print(sweep("auto") == sweep("interpreter"))
        try:
            sweep("jit")
        except epistep.InputError as error:
            print("interpreter" in str(error))
    """
    found = output_of(python, script)
    if not found:
        pytest.skip("this kernel has no PR_SET_MDWE")
    assert found == ["True", "True"]


def test_ctrl_c_stops_a_read_that_would_never_end(python):
    os.mkfifo("pipe.csv")
    script = """
        import signal, epistep
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        try:
            epistep.read_data("pipe.csv")
        except KeyboardInterrupt:
            print("stopped")
    """
    assert output_of(python, script) == ["stopped"]
