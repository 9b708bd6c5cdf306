"""docs/python.md describes the whole Python interface, as Python itself finds it."""

import inspect
import re
from typing import get_args

import pytest

import agents
import scenarios
import simulator
from docs.make_reference import PAGE, page

TEXT = PAGE.read_text("utf-8")
PACKAGES = (scenarios, agents, simulator)
EXPORTS = [getattr(package, name) for package in PACKAGES for name in package.__all__]


def is_ours(cls):
    return getattr(cls, "__module__", "").partition(".")[0] in ("scenarios", "agents", "simulator")


def results(function):
    returned = inspect.signature(function).return_annotation
    return filter(is_ours, get_args(returned) or [returned])


RESULTS = [cls for each in EXPORTS if inspect.isfunction(each) for cls in results(each)]
PUBLIC = dict.fromkeys([*EXPORTS, simulator.MarketEnv, *RESULTS])


def entry(name):
    """The text under the heading that has this name."""
    (text,) = re.findall(rf"^#+ (?:Class )?`{name}`\n(.+?)(?=^#|\Z)", TEXT, re.M | re.S)
    return text


def described(text):
    """The names in the first column of the tables in a text."""
    return set(re.findall(r"^\| `(\w+)` \|", text, re.M))


def unexplained_arguments(function, name):
    text = entry(name)
    return {each for each in inspect.signature(function).parameters if f"`{each}`" not in text}


def test_the_reference_is_up_to_date():
    assert page() == TEXT, "Run: python docs/make_reference.py"


@pytest.mark.parametrize("function", [*filter(inspect.isfunction, PUBLIC)])
def test_a_public_function_explains_each_argument(function):
    assert not unexplained_arguments(function, function.__name__)


@pytest.mark.parametrize("cls", [*filter(inspect.isclass, PUBLIC)])
def test_a_public_class_has_all_its_members_with_the_inherited_ones(cls):
    own = [vars(base) for base in cls.__mro__ if is_ours(base)]
    names = {name for each in own for name in (*each, *each.get("__annotations__", ()))}
    attributes = described(entry(cls.__name__))
    if cls is scenarios.Scenario:  # Its fields are the keys of docs/keys.md.
        attributes |= {*cls.model_fields, "model_config"}
    for name in (name for name in names - attributes if not name.startswith("_")):
        assert inspect.isroutine(method := getattr(cls, name, None)), f"Describe `{name}`."
        assert unexplained_arguments(method, f"{cls.__name__}.{name}") <= {"self"}, name
