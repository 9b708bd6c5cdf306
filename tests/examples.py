"""Runs the examples of a page of the manual, in order, as its reader would.

A block whose first line is `# file: NAME` is saved under that name. A page's Python blocks share
one process and one namespace. Each `$ shiftbid` line of a console block has a process of its own,
so that it cannot lean on a strategy that another example has registered.
"""

import multiprocessing
import os
import re
import runpy
import shlex
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from unittest.mock import patch

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SAVED = re.compile(r"# file: (\S+)\n")

# Importing these takes longer than most examples do. So each process is forked from a server that
# has imported them once, and that has imported nothing of shiftbid's.
_LIBRARIES = ["mesa", "pandas", "pyarrow.parquet", "pydantic", "seaborn", "typer"]

_namespace = {"__name__": "__main__"}


def blocks(page):
    """The language and the text of each fenced block."""
    return BLOCK.findall(page.read_text("utf-8"))


def commands(text, prompt="$ "):
    """The arguments of each `shiftbid` command in a block."""
    lines = re.findall(rf"^{re.escape(prompt)}shiftbid (.*)", text.replace("\\\n", ""), re.M)
    return [shlex.split(line, comments=True) for line in lines]


def has_examples(page):
    return any(
        SAVED.match(text) or language in ("python", "console") for language, text in blocks(page)
    )


def run_examples(page, folder, without=None):
    """Run a page's examples in `folder`, and fail at the first that does.

    A command that has the argument `without` is left out.
    """
    with _new_process() as python:
        for language, text in blocks(page):
            if saved := SAVED.match(text):
                (folder / saved[1]).write_text(text[saved.end() :], "utf-8")
            elif language == "python":
                _run_in(python, folder, _execute, text)
            elif language == "console":
                for arguments in (each for each in commands(text) if without not in each):
                    with _new_process() as shell:
                        _run_in(shell, folder, shiftbid, *arguments)


def shiftbid(*arguments):
    """Do in this process what `python -m simulator` does, and fail unless it exits with 0."""
    command = ["shiftbid", *map(str, arguments)]
    try:
        with patch.object(sys, "argv", command):
            runpy.run_module("simulator", run_name="__main__")
    except SystemExit as end:
        assert not end.code, f"`{shlex.join(command)}` exited with status {end.code}."


def _new_process():
    if "forkserver" in multiprocessing.get_all_start_methods():
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(_LIBRARIES)
    else:
        context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(1, context)


def _run_in(process, folder, function, *arguments):
    failure = process.submit(_attempt, folder, function, *arguments).result()
    assert failure is None, f"This example failed:\n{' '.join(arguments)}\n{failure}"


def _attempt(folder, function, *arguments):
    """Gives the traceback as text, since not every exception can be sent between processes."""
    os.chdir(folder)
    if "" not in sys.path:
        sys.path.insert(0, "")  # Python lets a reader import the files in the current folder.
    try:
        function(*arguments)
    except Exception:
        return traceback.format_exc()
    return None


def _execute(code):
    exec(code, _namespace)
