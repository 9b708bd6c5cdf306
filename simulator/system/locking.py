"""A lock that lets only one shiftbid command at a time write to a folder."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import BinaryIO

from scenarios import ScenarioError

_log = logging.getLogger("shiftbid")
_LOCK = ".shiftbid.lock"


class FolderLock:
    """An exclusive lock on a folder, which the operating system releases if the process dies.

    The folder is made if it is missing, and is removed again if nothing was written into it.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._held = False

    @contextmanager
    def held(self, wait: bool = False) -> Iterator[None]:
        """Hold the lock for the length of a block. Blocks may be nested.

        If another writer has the lock, wait for it if `wait` is true, or else raise
        `ScenarioError`.
        """
        if self._held:
            yield
            return
        folder = self._folder
        if os.path.lexists(folder) and not folder.is_dir():
            raise ScenarioError(f"{folder} is a file. Give a folder.")
        missing = list(takewhile(lambda path: not path.exists(), (folder, *folder.parents)))
        with ExitStack() as release:
            for path in reversed(missing):
                release.callback(remove_if_empty, path)
            release.enter_context(self._acquire(wait))
            self._held = True
            try:
                yield
            finally:
                self._held = False

    def _acquire(self, wait: bool) -> ExitStack:
        """Take the lock, and give the stack that releases it.

        A holder removes the lock's file before it releases the lock. A lock on a file that is no
        longer in the folder excludes nobody, so in that case the loop takes it again.
        """
        from filelock import FileLock, Timeout

        folder, path = self._folder, self._folder / _LOCK
        if path.is_symlink():
            raise ScenarioError(f"{path} is a link, and stands in the way of the lock. Remove it.")
        while True:
            folder.mkdir(parents=True, exist_ok=True)
            with ExitStack() as release, suppress(FileNotFoundError):
                opened = release.enter_context(path.open("ab"))
                if not _can_be_locked(opened):
                    _log.warning("The file system of %s has no locks, so none is taken.", folder)
                    release.callback(_remove_unless_open, path)
                    return release.pop_all()
                lock = FileLock(path)
                try:
                    lock.acquire(blocking=False)
                except Timeout:
                    busy = f"Another shiftbid command is writing to {folder}."
                    if not wait:
                        raise ScenarioError(
                            f"{busy} Wait for it to end, or choose another folder."
                        ) from None
                    _log.warning("%s Waiting for it to end.", busy)
                    lock.acquire()
                release.callback(lock.release)
                if os.path.samestat(os.fstat(opened.fileno()), path.stat()):
                    opened.close()
                    release.callback(_remove_unless_open, path)
                    return release.pop_all()


def remove_if_empty(folder: Path) -> None:
    """Remove `folder` if it is empty, and otherwise do nothing."""
    with suppress(OSError):
        folder.rmdir()


def _can_be_locked(file: BinaryIO) -> bool:
    """Tell whether the file system has locks. Some clusters mount theirs without them."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_UN)
        except OSError:
            return False
    return True


def _remove_unless_open(path: Path) -> None:
    with suppress(OSError):  # Windows refuses, and there filelock removes the file by itself.
        path.unlink()
