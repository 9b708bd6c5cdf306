"""Writes docs/python.md from the docstrings. Run it after changing one.

python docs/make_reference.py
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import griffe

PAGE = Path(__file__).with_name("python.md")
OPENING = """\
# Python reference

These are the names that `scenarios`, `simulator` and `agents` export, and the classes of their
results. [The tour](tour.ipynb) shows them at work, and [Outputs](outputs.md) lists the columns of a
run's tables. Money is written as $, and is in the currency of the scenario's costs.
`python docs/make_reference.py` writes this page from the docstrings.
"""
SECTIONS = {
    "Load a scenario": ["scenarios.load_scenario", "scenarios.Scenario"],
    "Clear a market once": ["simulator.clear", "simulator.clearing.ClearedMarket"],
    "Play many rounds": [
        "simulator.run",
        "simulator.load_run",
        "simulator.Run",
        "simulator.MarketModel",
    ],
    "Test for an equilibrium": [
        "simulator.audit",
        "simulator.analysis.audit.run_audit.Audit",
        "simulator.best_response",
        "simulator.analysis.best_response.response.BestResponse",
        "simulator.equilibria",
        "simulator.games.Equilibria",
        "simulator.analysis.games.iteration.Iteration",
    ],
    "Find room for new load": ["simulator.headroom", "simulator.siting.Headroom"],
    "Compare variants": ["simulator.run_study", "simulator.load_batch", "simulator.Batch"],
    "Write a strategy": [
        "agents.Strategy",
        "agents.Action",
        "agents.Setup",
        "agents.Outlook",
        "agents.Feedback",
        "agents.register_strategy",
        "agents.load_plugin",
    ],
    "Train an agent from outside": ["simulator.MarketEnv"],
    "Errors": ["scenarios.ScenarioError", "simulator.MarketError"],
}
PATHS = [path for paths in SECTIONS.values() for path in paths]
CLASSES = {name for path in PATHS if (name := path.rpartition(".")[2])[0].isupper()}
LEADS = {"returns": "Returns", "yields": "Yields"}

Definition = Any
"""What griffe makes of a module, a class, a function or an attribute."""
Row = tuple[str, Any, str]
"""The name, the annotation and the meaning of an argument or an attribute."""


def page() -> str:
    """Give the text of docs/python.md."""
    loader = griffe.GriffeLoader(search_paths=[PAGE.parents[1]], allow_inspection=False)
    for package in ("scenarios", "agents", "simulator"):
        loader.load(package)
    parts = [OPENING]
    for title, paths in SECTIONS.items():
        parts.append(f"## {title}\n")
        for path in paths:
            parts += _entry(path, loader.modules_collection[path])
    return "\n".join(parts)


def _entry(path: str, definition: Definition) -> Iterator[str]:
    module, _, name = path.rpartition(".")
    yield f"### {'Class ' * definition.is_class}`{name}`\n"
    code = [] if "." in module else [f"from {module} import {name}"]
    if definition.is_function or _items(definition, "parameters"):
        code.append(_call(name, definition))
    if code:
        yield _listing(*code)
    yield from _docstring(definition, name)
    if not definition.is_class:
        return
    members = _members(definition)
    if rows := list(_attributes(definition, members)):
        yield _table("Attribute", rows, name)
    for method in (member for member in members.values() if member.is_function):
        yield f"#### `{name}.{method.name}`\n"
        yield _listing(_call(method.name, method))
        yield from _docstring(method, name)


def _members(cls: Definition) -> dict[str, Definition]:
    """Give a class's public members, with those that it inherits from shiftbid's own classes."""
    found = {name: m for each in _lineage(cls) for name, m in each.members.items()}
    return {name: member for name, member in found.items() if not name.startswith("_")}


def _lineage(cls: Definition) -> list[Definition]:
    return [*reversed(cls.mro()), cls]


def _attributes(cls: Definition, members: dict[str, Definition]) -> Iterator[Row]:
    """Give a row for each attribute that its class's docstring or its own describes."""
    listed = [item for each in _lineage(cls) for item in _items(each, "attributes")]
    meanings = {item.name: item.description for item in listed}
    meanings |= {k: m.docstring.value for k, m in members.items() if m.docstring}
    for name, meaning in meanings.items():
        member = members.get(name)
        if not (member and member.is_function):
            yield name, getattr(member, "annotation", None), meaning


def _docstring(definition: Definition, owner: str) -> Iterator[str]:
    for section in _sections(definition):
        if (kind := section.kind.value) == "text":
            yield f"{_linked(section.value, owner)}\n"
        elif kind == "parameters":
            types = {each.name: each.annotation for each in _parameters(definition)}
            rows = ((each.name, types[each.name], each.description) for each in section.value)
            yield _table("Argument", rows, owner)
        elif kind == "raises":
            for error in section.value:
                yield _linked(f"**Raises** `{error.annotation}`: {error.description}\n", owner)
        elif kind != "attributes":
            yield f"**{LEADS[kind]}:** {_linked(section.value[0].description, owner)}\n"


def _sections(definition: Definition) -> list[Any]:
    options = {"returns_multiple_items": False, "returns_named_value": False, "warnings": False}
    return definition.docstring.parse("google", **options) if definition.docstring else []


def _items(definition: Definition, kind: str) -> list[Any]:
    return [
        item for each in _sections(definition) if each.kind.value == kind for item in each.value
    ]


def _parameters(definition: Definition) -> list[griffe.Parameter]:
    if definition.is_class and not definition.parameters:  # A named tuple takes its fields.
        fields = definition.attributes.values()
        return [griffe.Parameter(f.name, annotation=f.annotation, default=f.value) for f in fields]
    return [each for each in definition.parameters if each.name not in ("self", "cls")]


def _call(name: str, definition: Definition) -> str:
    arguments = []
    for each in _parameters(definition):
        if each.kind is griffe.ParameterKind.keyword_only and "*" not in arguments:
            arguments.append("*")
        arguments.append(f"{each.name}={_written(each.default)}" if each.default else each.name)
    call = f"{name}({', '.join(arguments)})"
    lines = "".join(f"    {argument},\n" for argument in arguments)
    return call if len(call) <= 80 else f"{name}(\n{lines})"


def _written(expression: Any) -> str:
    """Write a type or a default, with each alias or constant replaced by what it stands for."""
    if isinstance(expression, griffe.ExprName):
        try:
            named = expression.parent.modules_collection[expression.canonical_path]
        except (AttributeError, KeyError):
            return expression.name
        return _written(named.value) if named.is_attribute else expression.name
    if isinstance(expression, griffe.Expr):
        return "".join(map(_written, expression.iterate(flat=True)))
    return (expression or "").replace("'", '"')  # `ruff format` checks the page's listings too.


def _linked(text: str, owner: str) -> str:
    """Make a link of each other class on this page, and of each other page of the manual."""
    for name in CLASSES - {owner}:
        text = text.replace(f"`{name}`", f"[`{name}`](#class-{name.lower()})")
    return re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", text)


def _table(title: str, rows: Iterable[Row], owner: str) -> str:
    lines = [f"| {title} | Type | Meaning |\n| --- | --- | --- |\n"]
    for name, annotation, meaning in rows:
        kind = _written(annotation).replace("|", r"\|")
        meaning = " ".join(re.sub(r"\n+- ", "<br>", _linked(meaning, owner)).split())
        lines.append(f"| `{name}` | {kind and f'`{kind}`'} | {meaning} |\n")
    return "".join(lines)


def _listing(*statements: str) -> str:
    # The tests run the blocks that are marked "python", and these are not examples.
    return "```py\n" + "\n\n".join(statements) + "\n```\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
