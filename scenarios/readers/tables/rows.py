"""Reads lists of components, one to a row, from CSV and .xlsx files."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.readers.tables.cells import CellTable, as_key, as_text, read_table
from scenarios.readers.tables.numerals import NumberParser, why_unreadable
from scenarios.readers.tables.workbook import Uncalculated
from scenarios.readers.yaml_file import parse_yaml
from scenarios.tree import Place

_COMMENT_TITLE = re.compile(r"(note|remark|comment|description)s?")
_WHOLE_WITH_COMMA = re.compile(r"^(\d+),00?$")  # Some locales save the bus name 1 as "1,0".
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0_]+[!?])")


class Row(NamedTuple):
    """One component's row of a table."""

    place: str
    """The file, the sheet and the row number, with which an error message begins."""
    cells: dict[str, Any]
    """The cells by column title, in lower case with `_` for spaces. Empty cells are left out."""


def read_rows(
    path: Path | str,
    sheet: str | None = None,
    *,
    numbers: Collection[str] = (),
    required: Collection[str] = (),
    blanks: Collection[str] = ("none",),
    nested: Collection[str] = (),
) -> list[Row]:
    """Read a table of components, and give its rows.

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
    parser = NumberParser(table, [column for column in named if table.keys[column] in number_keys])
    rows = []
    for index in range(len(table.row_numbers)):
        cells: dict[str, Any] = {}
        for column in named:
            cell, key = table.columns[column][index], table.keys[column]
            text = as_text(cell)
            if key in nested and text.startswith(("[", "{")):
                cells[key] = _parse_nested(text, Place(table.place(index), (Path(path).parent,)))
            elif key in number_keys and (column in needed or text.lower() not in ("", *blanks)):
                cells[key] = parser.cell(index, column)
            elif _is_faulty(text) or (not text and column in needed):
                raise table.error(index, column, why_unreadable(cell, "a value"))
            elif text and key not in number_keys:
                cells[key] = _WHOLE_WITH_COMMA.sub(r"\1", text)
        rows.append(Row(table.place(index), cells))
    return rows


def refuse_totals(table: CellTable, columns: Iterable[int]) -> None:
    """Raise `ScenarioError` if the last row is labelled as a total in one of `columns`."""
    if table.ends_in_totals(columns):
        raise table.error(-1, None, "this row holds totals. Delete it, or else rename it.")


def _named_columns(table: CellTable) -> list[int]:
    """Give the columns that hold keys: not comments, nor untitled ones such as pandas' index."""
    for key in filter(None, table.keys):
        if table.keys.count(key) > 1:
            raise table.header_error(f'two columns are named "{key}". Delete or rename one.')
    return [at for at, key in enumerate(table.keys) if key and not _COMMENT_TITLE.fullmatch(key)]


def _parse_nested(text: str, place: Place) -> Any:
    return parse_yaml(text, lambda line: place)


def _is_faulty(text: str) -> bool:
    return isinstance(text, Uncalculated) or bool(_SPREADSHEET_ERROR.fullmatch(text))
