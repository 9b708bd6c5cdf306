"""A file appears whole or not at all, and a folder has one writer at a time."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from simulator.system.files import replacing
from simulator.system.locking import FolderLock


def test_a_lock_whose_file_comes_and_goes_has_one_holder_at_a_time(tmp_path):
    inside, start = threading.Lock(), threading.Barrier(3)

    def contend(_):
        start.wait()
        for _ in range(15):
            with FolderLock(tmp_path).held(wait=True):
                assert inside.acquire(blocking=False)
                list(tmp_path.iterdir())  # gives the other threads a turn
                inside.release()

    with ThreadPoolExecutor(3) as threads:
        list(threads.map(contend, range(3)))
    assert not list(tmp_path.iterdir())


def test_a_write_that_fails_leaves_the_old_file_and_no_other(tmp_path):
    (tmp_path / "table").write_text("old")
    with pytest.raises(OSError, match="full"), replacing(tmp_path / "table") as temporary:
        temporary.write_text("half")
        raise OSError("the disk is full")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
