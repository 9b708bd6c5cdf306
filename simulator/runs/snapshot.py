"""Saves a graph of objects as JSON and raw arrays, and reads it back without running any code.

Run folders pass between people, so pickle would be unsafe. A snapshot cannot name a function or
import a module. It holds plain data and the attributes of the classes that its reader allows,
whose constructors are not called. Objects that were shared are shared again, and arrays keep their
layout and the memory that they have in common.
"""

import hashlib
import json
import random
from abc import ABC
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from types import SimpleNamespace
from typing import Any, Generic

import numpy as np
from pydantic import BaseModel

_PLAIN = frozenset({type(None), bool, int, float, str})
_MAPPINGS = {kind.__name__: kind for kind in (dict, OrderedDict, Counter, defaultdict)}
_FROZEN = {kind.__name__: kind for kind in (tuple, frozenset)}
_FACTORIES = (list, dict, set, int, float, bool, str, Counter, deque)
_BIT_GENERATORS = {
    name: getattr(np.random, name) for name in ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
}
_NUMBER_KINDS = "biufcSU"  # no dtype that holds pointers
_STATELESS_BASES = (object, ABC, Generic, tuple, SimpleNamespace)
_DIGEST_BYTES = 32


class UnsavableError(Exception):
    """A snapshot cannot hold some object. The message says what kind of object it is."""


def dump(value: Any, classes: Mapping[str, type], external: Sequence[Any] = ()) -> bytes:
    """Give a snapshot of `value`, which may hold instances of `classes`.

    An object in `external` is not saved, but referred to by its position in that list, so `load`
    needs an equivalent list. Raises `UnsavableError` for an object that cannot be saved.
    """
    writer = _Writer(classes, (*_FACTORIES, *external))
    try:
        text = json.dumps(writer.write(value), separators=(",", ":"))
    except (RecursionError, ValueError, TypeError, AttributeError) as error:
        raise UnsavableError(f"an unusual object ({error})") from error
    content = b"".join([text.encode(), b"\n", *writer.buffers])
    return hashlib.sha256(content).digest() + content


def load(snapshot: bytes, classes: Mapping[str, type], external: Sequence[Any] = ()) -> Any:
    """Give the value that `dump` saved with these `classes` and `external` objects.

    Raises ValueError for a snapshot that is damaged, or that holds what is not allowed.
    """
    digest, content = snapshot[:_DIGEST_BYTES], snapshot[_DIGEST_BYTES:]
    if hashlib.sha256(content).digest() != digest:
        raise ValueError("its checksum is wrong")
    text, _, buffers = content.partition(b"\n")
    try:
        return _Reader(classes, (*_FACTORIES, *external), buffers).read(json.loads(text))
    except (LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"it holds what cannot be read ({error!r})") from error


def attributes_of(instance: Any) -> dict[str, Any]:
    """Give an object's attributes by name, from both its `__dict__` and its slots."""
    state = object.__getstate__(instance)
    parts: Iterable[Any] = state if isinstance(state, tuple) else (state,)
    return {name: value for part in parts for name, value in (part or {}).items()}


def set_attributes(instance: Any, attributes: Mapping[str, Any]) -> None:
    """Give `instance` these attributes and no others, even if it is frozen."""
    for name in attributes_of(instance).keys() - attributes.keys():
        object.__delattr__(instance, name)
    for name, value in attributes.items():
        if name.startswith("__") and name.endswith("__"):
            raise ValueError(f"{name} is not an attribute that can be set")
        object.__setattr__(instance, name, value)


class _Writer:
    """Writes each object as [number, kind, ...], or as [number] if it has been written before."""

    def __init__(self, classes: Mapping[str, type], external: Sequence[Any]) -> None:
        self.buffers: list[bytes] = []
        self._size = 0
        self._names = {kind: name for name, kind in classes.items()}
        self._objects = list(external)  # kept alive, so that no id is used twice
        self._numbers = {id(each): number for number, each in enumerate(external)}

    def write(self, value: Any) -> Any:
        """Give the JSON node for `value`, and add its raw bytes, if any, to `buffers`."""
        if type(value) in _PLAIN:
            return value
        if id(value) in self._numbers:
            return [self._numbers[id(value)]]
        number = self._numbers[id(value)] = len(self._objects)
        self._objects.append(value)
        return [number, *self._describe(value)]

    def _each(self, values: Iterable[Any]) -> list[Any]:
        return [value if type(value) in _PLAIN else self.write(value) for value in values]

    def _describe(self, value: Any) -> tuple[Any, ...]:
        kind = type(value)
        if kind is list and value and set(map(type, value)) == {float}:
            return "floats", self._buffer(np.array(value).tobytes())
        if kind in (list, set, *_FROZEN.values()):
            return kind.__name__, self._each(value)
        if kind in _MAPPINGS.values():
            factory = self.write(getattr(value, "default_factory", None))
            pairs = [self._each(pair) for pair in value.items()]
            return "mapping", kind.__name__, factory, pairs
        if kind is deque:
            return "deque", value.maxlen, self._each(value)
        if kind in (range, slice):
            return kind.__name__, *self._each((value.start, value.stop, value.step))
        if kind is bytes:
            return "bytes", self._buffer(value)
        if kind is np.ndarray and value.dtype.kind in _NUMBER_KINDS:
            return self._array(value)
        if isinstance(value, np.generic) and value.dtype.kind in _NUMBER_KINDS:
            return "scalar", value.dtype.str, self._buffer(value.tobytes())
        if kind is np.random.Generator and type(value.bit_generator) in _BIT_GENERATORS.values():
            bits = value.bit_generator
            return "generator", self.write(bits.state), self.write(bits.seed_seq.state)
        if kind is random.Random:
            return "random", self.write(value.getstate())
        return self._instance(value)

    def _instance(self, value: Any) -> tuple[Any, ...]:
        kind = type(value)
        name = self._names.get(kind)
        if name and isinstance(value, Enum):
            return "member", name, value.name
        if name and isinstance(value, BaseModel) and not value.__pydantic_private__:
            return "model", name, self._attributes(dict(value))
        if not name or not all(b in self._names or b in _STATELESS_BASES for b in kind.__mro__):
            raise UnsavableError(f"an object of the type {kind.__module__}.{kind.__qualname__}")
        items = self._each(value) if isinstance(value, tuple) else None
        unsaved = getattr(kind, "unsaved_attributes", ())  # It works these out again on demand.
        saved = {key: each for key, each in attributes_of(value).items() if key not in unsaved}
        return "instance", name, items, self._attributes(saved)

    def _attributes(self, attributes: Mapping[str, Any]) -> dict[str, Any]:
        return dict(zip(attributes, self._each(attributes.values()), strict=True))

    def _array(self, array: np.ndarray) -> tuple[Any, ...]:
        owner = array
        while isinstance(owner.base, np.ndarray):
            owner = owner.base
        if not (owner.size and np.shares_memory(owner.ravel("K"), owner)):
            array = owner = array.copy()  # Its memory belongs to another library, and has gaps.
        key = -id(owner)  # Negative, to tell the memory from the array object that owns it.
        if key not in self._numbers:
            self._numbers[key] = self._buffer(owner.ravel("K").tobytes())[0]
            self._objects.append(owner)
        memory = self._numbers[key], owner.nbytes
        offset = array.ctypes.data - owner.ctypes.data if array is not owner and array.size else 0
        return "array", memory, array.dtype.str, array.shape, offset, array.strides

    def _buffer(self, content: bytes) -> tuple[int, int]:
        self.buffers.append(content)
        self._size += len(content)
        return self._size - len(content), len(content)


class _Reader:
    """Rebuilds the objects from the nodes and buffers that `_Writer` made."""

    def __init__(
        self, classes: Mapping[str, type], external: Sequence[Any], buffers: bytes
    ) -> None:
        self._classes, self._buffers = classes, buffers
        self._objects = dict(enumerate(external))
        self._memory: dict[tuple[int, ...], np.ndarray] = {}

    def read(self, node: Any) -> Any:
        """Give the object for a JSON node."""
        if type(node) in _PLAIN:
            return node
        number, *description = node
        if description:
            self._objects[number] = self._make(number, *description)
        return self._objects[number]

    def _make(self, number: int, kind: str, *details: Any) -> Any:
        """Build one object. A container that can hold itself is registered before it is filled."""
        read, remember = self.read, self._objects.setdefault
        match kind, details:
            case "floats", (place,):
                return np.frombuffer(self._buffer(place)).tolist()
            case "list", (items,):
                remember(number, []).extend(map(read, items))
                return self._objects[number]
            case "set", (items,):
                return set(map(read, items))
            case "tuple" | "frozenset", (items,):
                return _FROZEN[kind](map(read, items))
            case "mapping", (name, factory, pairs):
                mapping = remember(number, _MAPPINGS[name]())
                if factory is not None:
                    mapping.default_factory = read(factory)
                for key, value in (map(read, pair) for pair in pairs):
                    mapping[key] = value
                return mapping
            case "deque", (maxlen, items):
                remember(number, deque(maxlen=maxlen)).extend(map(read, items))
                return self._objects[number]
            case "range" | "slice", ends:
                return (range if kind == "range" else slice)(*map(read, ends))
            case "bytes", (place,):
                return self._buffer(place)
            case "array", (place, dtype, shape, offset, strides):
                return self._array(tuple(place), _dtype(dtype), shape, offset, strides)
            case "scalar", (dtype, place):
                return np.frombuffer(self._buffer(place), _dtype(dtype))[0]
            case "generator", (state, seed):
                state, seeds = read(state), np.random.SeedSequence(**read(seed))
                bits = _BIT_GENERATORS[state["bit_generator"]](seeds)
                bits.state = _checked(state)
                return np.random.Generator(bits)
            case "random", (state,):
                (stream := random.Random()).setstate(read(state))
                return stream
            case "member", (name, member):
                return self._class(name).__members__[member]
            case "model", (name, fields):
                return self._class(name).model_construct(**self._attributes(fields))
            case "instance", (name, items, attributes):
                instance = remember(number, self._blank(self._class(name), items))
                set_attributes(instance, self._attributes(attributes))
                return instance
        raise ValueError(f"it holds an unknown kind of object, {kind!r}")

    def _class(self, name: str) -> Any:
        if name not in self._classes:
            raise ValueError(f"it holds an object of the class {name!r}, which is not allowed")
        return self._classes[name]

    def _blank(self, kind: Any, items: list[Any] | None) -> Any:
        if items is not None:
            return tuple.__new__(kind, map(self.read, items))
        return SimpleNamespace() if kind is SimpleNamespace else object.__new__(kind)

    def _attributes(self, attributes: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self.read(value) for name, value in attributes.items()}

    def _array(
        self, place: tuple[int, ...], dtype: Any, shape: list[int], offset: int, strides: list[int]
    ) -> np.ndarray:
        if 0 in shape:
            return np.empty(shape, dtype)
        reach = [(length - 1) * stride for length, stride in zip(shape, strides, strict=True)]
        first, last = (offset + sum(end(step, 0) for step in reach) for end in (min, max))
        if place not in self._memory:
            self._memory[place] = np.frombuffer(self._buffer(place), np.uint8).copy()
        if first < 0 or last + dtype.itemsize > self._memory[place].size:
            raise ValueError("it holds an array that reaches beyond its data")
        return np.ndarray(shape, dtype, self._memory[place], offset, strides)

    def _buffer(self, place: Sequence[int]) -> bytes:
        start, size = place
        return self._buffers[start : start + size]


def _dtype(name: str) -> np.dtype:
    if (dtype := np.dtype(name)).kind not in _NUMBER_KINDS:
        raise ValueError(f"it holds an array of {dtype}, which is not allowed")
    return dtype


def _checked(state: dict[str, Any]) -> dict[str, Any]:
    """Check the positions in a random generator's buffers, which NumPy uses without checking."""
    if not (0 <= state["state"].get("pos", 0) <= 624 and 0 <= state.get("buffer_pos", 0) <= 4):
        raise ValueError("it holds a random generator whose state is impossible")
    return state
