"""One writer at a time in a folder."""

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
    """The operating system holds the lock, so it ends with its process, however that ends.

    The folder is made if it is missing, and is removed again if nothing was written into it.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._held = False

    @contextmanager
    def held(self, wait: bool = False) -> Iterator[None]:
        """Refuses if another writer has the folder, unless told to wait. Blocks may be nested."""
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
        """A holder removes the lock's file before it lets go, so a lock on a file that is no
        longer in the folder is worth nothing, and is taken again.
        """
        from filelock import FileLock, Timeout

        path = self._folder / _LOCK
        if path.is_symlink():
            raise ScenarioError(f"{path} is a link, and stands in the way of the lock. Remove it.")
        while True:
            self._folder.mkdir(parents=True, exist_ok=True)
            with ExitStack() as release, suppress(FileNotFoundError):
                opened = release.enter_context(path.open("ab"))
                if not _can_be_locked(opened):
                    _log.warning(
                        "The file system of %s has no locks. Going on without.", self._folder
                    )
                    release.callback(_remove_unless_open, path)
                    return release.pop_all()
                lock = FileLock(path)
                try:
                    lock.acquire(blocking=False)
                except Timeout:
                    busy = f"Another shiftbid command is writing to {self._folder}."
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
    with suppress(OSError):
        folder.rmdir()


def _can_be_locked(file: BinaryIO) -> bool:
    """Some cluster file systems are mounted without locks."""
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
