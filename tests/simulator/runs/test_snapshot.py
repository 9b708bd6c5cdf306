"""A snapshot gives back what was saved, and cannot be made to run code."""

import hashlib
import json
import pickle
import random
from collections import Counter, defaultdict, deque

import numpy as np
import pytest

from agents.market.actions import Action
from simulator.runs.snapshot import UnsavableError, dump, load

CLASSES = {"Action": Action}


def again(value):
    return load(dump(value, CLASSES), CLASSES)


def test_plain_data_comes_back_with_its_types():
    value = [
        *(None, True, 2**80, -0.0, float("inf"), "é\n", b"\n\0", range(1, 9, 2), slice(3)),
        *([0.1, 0.2], [1, 0.5], (1, (2,)), {3}, frozenset({4}), {(1, 2): [3]}, Counter("aab")),
        *(defaultdict(list, a=[1]), deque([1], 3), np.float32(0.1), np.True_, Action(share=0.5)),
        *(np.arange(3, dtype=np.int8), np.empty((0, 2)), np.array(["a", "bc"])),
    ]
    assert repr(again(value)) == repr(value)


def test_what_was_shared_is_shared_again():
    table, loop = np.asfortranarray(np.arange(6.0).reshape(2, 3)), []
    loop.append(loop)
    table, same, column, loop = again([table, table, table[::-1, 1], loop])
    column += 10
    assert table is same and loop[0] is loop and table.flags.f_contiguous
    assert table.tolist() == [[0, 11, 2], [3, 14, 5]] and column.tolist() == [14, 11]


@pytest.mark.parametrize(
    "stream",
    [np.random.default_rng(1), np.random.Generator(np.random.MT19937(1)), random.Random(1)],
)
def test_a_random_stream_continues_where_it_was(stream):
    stream.random()
    assert again(stream).random() == stream.random()


@pytest.mark.parametrize("value", [print, lambda: 1, np.array([None]), iter([]), pytest, Action])
def test_code_and_unknown_objects_are_not_saved(value):
    with pytest.raises(UnsavableError):
        dump({"state": value}, CLASSES)


@pytest.mark.parametrize(
    ("node", "cause"),
    [
        ([99, "instance", "subprocess:Popen", None, {}], "not allowed"),
        ([99, "instance", "Action", [], {"__class__": None}], "not an attribute"),
        ([99, "array", [0, 8], "O", [1], 0, [8]], "not allowed"),
        ([99, "array", [0, 8], "f8", [2], 0, [8]], "beyond its data"),
        ([99, "array", [0, 8], "f8", [2], 0, [-8]], "beyond its data"),
        ([99, "call", "print"], "unknown kind"),
        ([99], "cannot be read"),
    ],
)
def test_an_edited_snapshot_is_refused(node, cause):
    content = json.dumps(node).encode() + b"\n" + bytes(8)
    with pytest.raises(ValueError, match=cause):
        load(hashlib.sha256(content).digest() + content, CLASSES)


def test_a_pickle_is_no_snapshot():
    with pytest.raises(ValueError, match="checksum"):
        load(pickle.dumps(print), CLASSES)
