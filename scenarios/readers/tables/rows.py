"""Lists of components and whole series, from CSV and .xlsx files."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarios.errors import ScenarioError
from scenarios.readers.tables.cells import Table, as_key, as_text, read_table
from scenarios.readers.tables.numerals import Numerals, why_unreadable
from scenarios.readers.tables.workbook import Uncalculated
from scenarios.readers.yaml_file import parse_yaml
from scenarios.tree import Place

_REMARK = re.compile(r"(note|remark|comment|description)s?")
_WHOLE_WITH_COMMA = re.compile(r"^(\d+),00?$")  # Bus 1.0, where the decimal mark is a comma.
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0_]+[!?])")


@dataclass(frozen=True)
class Row:
    number: int
    """As an editor or a spreadsheet shows it."""
    place: str
    """The file, the sheet and the row, to begin an error with."""
    cells: dict[str, Any]
    """By key, in lower case with `_` for spaces. Empty cells are left out."""


def read_rows(
    path: Path | str,
    sheet: str | None = None,
    *,
    numbers: Collection[str] = (),
    required: Collection[str] = (),
    blanks: Collection[str] = ("none",),
    nested: Collection[str] = (),
) -> list[Row]:
    """The rows of a list of components.

    Columns named in `numbers` hold floats, and the lower-case words in `blanks` count as empty
    there. All others hold text, so that a name such as `007` stays as it is. Columns named in
    `required` must exist and be filled in. In those named in `nested`, a cell that opens with a
    bracket is YAML.
    """
    table = read_table(path, sheet, {"name", *numbers, *required})
    needed = {table.find(title) for title in required}
    named = _named_columns(table)
    refuse_totals(table, needed)
    number_keys = set(map(as_key, numbers))
    numerals = Numerals(table, [column for column in named if table.keys[column] in number_keys])
    rows = []
    for index, number in enumerate(table.row_numbers):
        cells: dict[str, Any] = {}
        for column in named:
            cell, key = table.columns[column][index], table.keys[column]
            text = as_text(cell)
            if key in nested and text.startswith(("[", "{")):
                cells[key] = _parse_nested(text, Place(table.place(index), (Path(path).parent,)))
            elif key in number_keys and (column in needed or text.lower() not in ("", *blanks)):
                cells[key] = numerals.cell(index, column)
            elif _is_faulty(text) or (not text and column in needed):
                raise table.error(index, column, why_unreadable(cell, "a value"))
            elif text and key not in number_keys:
                cells[key] = _WHOLE_WITH_COMMA.sub(r"\1", text)
        rows.append(Row(number, table.place(index), cells))
    return rows


def refuse_totals(table: Table, columns: Iterable[int]) -> None:
    if table.ends_in_totals(columns):
        raise table.error(-1, None, "this row holds totals. Delete it, or else rename it.")


def _named_columns(table: Table) -> list[int]:
    """Remarks are not keys, nor is a column without a title, such as pandas' index."""
    for key in filter(None, table.keys):
        if table.keys.count(key) > 1:
            raise ScenarioError(
                f'{table.source}, row {table.header_row}: two columns are named "{key}". '
                "Delete or rename one."
            )
    return [column for column, key in enumerate(table.keys) if key and not _REMARK.fullmatch(key)]


def _parse_nested(text: str, place: Place) -> Any:
    return parse_yaml(text, lambda line: place)


def _is_faulty(text: str) -> bool:
    return isinstance(text, Uncalculated) or bool(_SPREADSHEET_ERROR.fullmatch(text))
