"""Writing a result harms no file that is there."""

import errno
import os
import resource
import signal
from pathlib import Path

import pytest


@pytest.fixture
def full_disk():
    """No file may grow past 4 kB."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def within(action):
        handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
        try:
            action()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)

    return within


@pytest.mark.parametrize("method", ["to_csv", "to_svg", "report"])
def test_a_full_disk_leaves_the_older_file(school, full_disk, method):
    Path("kept").write_text("older")
    write = getattr(school.run(every=0.01), method)
    with pytest.raises(OSError, match="'kept'") as failure:
        full_disk(lambda: write("kept"))
    assert failure.value.errno == errno.EFBIG
    assert os.listdir() == ["kept"]
    assert Path("kept").read_text() == "older"


def test_a_link_and_the_mode_stay(school):
    Path("real.csv").touch(0o640)
    Path("link.csv").symlink_to("real.csv")
    run = school.run(every=1)
    run.to_csv("link.csv")
    assert Path("link.csv").is_symlink()
    assert Path("real.csv").read_text() == run.to_csv()
    assert Path("real.csv").stat().st_mode & 0o777 == 0o640


def test_a_missing_folder_is_named_as_it_was_given(school):
    with pytest.raises(FileNotFoundError, match=r"'nowhere/run\.csv'"):
        school.run().to_csv("nowhere/run.csv")


def test_a_pipe_is_written_to(school):
    run = school.run(every=1)
    reading, writing = os.pipe()
    run.to_csv(f"/dev/fd/{writing}")
    os.close(writing)
    with open(reading) as pipe:
        assert pipe.read() == run.to_csv()
