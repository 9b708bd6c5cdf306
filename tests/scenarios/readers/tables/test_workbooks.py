"""A workbook is read as Excel shows it, whichever program wrote it."""

import re
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from scenarios import ScenarioError, load_scenario
from scenarios.readers.tables.rows import read_rows
from scenarios.readers.time_series.series_column import read_column

HOURS = tuple(datetime(2024, 7, 15) + timedelta(hours=hour) for hour in range(48))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def write_rows(book, rows, name=None):
    sheet = book.add_worksheet(name)
    for number, row in enumerate(rows):
        sheet.write_row(number, 0, row)
    return sheet


def edit(path, part, pattern, replacement):
    """Changes the stored XML, to make it what another program would have written."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts[part], count = re.subn(pattern, replacement, parts[part])
    assert count
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


@pytest.mark.parametrize("mode", ["auto", "manual"])
@pytest.mark.parametrize("shown_as", ["General", "hh:mm", "yyyy-mm-dd"])
def test_the_zero_that_xlsxwriter_stores_for_a_formula_is_refused(path, mode, shown_as):
    with xlsxwriter.Workbook(path) as book:
        book.set_calc_mode(mode)
        sheet = write_rows(book, [["MW"], [1]])
        sheet.write_formula("A3", "=A2*2", book.add_format({"num_format": shown_as}))
    with pytest.raises(ScenarioError, match=r"row 3.*the formula =A2\*2 has not been calculated"):
        read_column(path, "MW")


def test_a_result_that_the_writer_was_given_is_read(path):
    with xlsxwriter.Workbook(path) as book:
        write_rows(book, [["MW", "unused"], [1, "=A2"]]).write_formula("A3", "=A2*2", None, 2)
    assert read_column(path, "MW").numbers == (1, 2)


def test_zero_and_an_empty_text_are_results_once_a_spreadsheet_has_saved_them(path):
    with xlsxwriter.Workbook(path) as book:
        write_rows(book, [["name", "cost", "owner"], ["wind", "=1-1", '=""']])
    edit(path, "xl/workbook.xml", ' fullCalcOnLoad="1"', "")
    edit(path, "xl/worksheets/sheet1.xml", r'(r="C2")(.*?<v>)0', r'\1 t="str"\2')
    assert read_rows(path, numbers=["cost"])[0].cells == {"name": "wind", "cost": 0}


def test_an_array_formula_leaves_its_whole_range_uncalculated(path):
    with xlsxwriter.Workbook(path) as book:
        write_rows(book, [["a", "b", "c", "MW"], [1, 2]]).write_array_formula("C2:D2", "{=A2:B2}")
    with pytest.raises(ScenarioError, match='column "MW": the formula =A2:B2'):
        read_column(path, "MW")


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_uncalculated_times_are_not_taken_for_no_times(path, engine):
    frame = pd.DataFrame({"time": ["=DATE(2024,7,15)", "=A2+1/24"], "MW": [1, 2]})
    frame.to_excel(path, index=False, engine=engine)
    with pytest.raises(ScenarioError, match='column "time": the formula =DATE'):
        read_column(path, "MW")


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_the_index_that_pandas_merges_stands_in_each_row(path, engine):
    index = pd.MultiIndex.from_product([["acme", "bolt"], ["a", "b"]], names=["owner", "name"])
    pd.DataFrame({"cost": range(4)}, index).to_excel(path, engine=engine)
    assert [row.cells["owner"] for row in read_rows(path)] == ["acme", "acme", "bolt", "bolt"]


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_a_merged_day_and_a_header_of_two_levels_give_the_times(path, engine):
    index = [(hour.date(), hour.hour) for hour in HOURS]
    columns = pd.MultiIndex.from_product([["MW"], ["town", "mill"]])
    frame = pd.DataFrame(1, pd.MultiIndex.from_tuples(index, names=["date", "hour"]), columns)
    frame.to_excel(path, engine=engine)
    assert read_column(path, "mill").times == HOURS


def test_a_cell_merged_across_stands_in_each_column_but_a_title_does_not(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = write_rows(book, [[], ["time", "a", "MW"], [str(HOURS[0])], [str(HOURS[1]), 1, 2]])
        for area, value in {"A1:C1": "MW", "B3:C3": 5, "A5:C5": "Source: our meter"}.items():
            sheet.merge_range(area, value)
    assert read_column(path, "MW").numbers == (5, 2)


def test_what_libreoffice_keeps_under_a_merged_cell_is_not_read(path):
    with xlsxwriter.Workbook(path) as book:
        write_rows(book, [["name", "owner"], ["coal", "acme"], ["gas", "unseen"]])
    merged = '</sheetData><mergeCells count="1"><mergeCell ref="B2:B3"/></mergeCells>'
    edit(path, "xl/worksheets/sheet1.xml", "</sheetData>", merged)
    assert [row.cells["owner"] for row in read_rows(path)] == ["acme", "acme"]


def test_a_component_that_is_merged_over_two_rows_is_one(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = write_rows(book, [["name", "owner"], [], [], ["gas", "bolt"]])
        sheet.merge_range("A2:A3", "coal")
        sheet.merge_range("B2:B3", "acme")
    assert [row.cells["name"] for row in read_rows(path)] == ["coal", "gas"]


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize(
    ("title", "shown_as", "fraction"),
    [
        ("Time", "hh:mm", lambda hour: hour % 24 / 24),
        ("Time", "h:mm AM/PM", lambda hour: sum([1 / 24] * hour)),
        ("Hour Ending", "[h]:mm", lambda hour: (hour % 24 + 1) / 24),
        ("Hour Ending", "hh:mm", lambda hour: (hour % 24 + 1) / 24),
        ("Hour Ending", "hh:mm", lambda hour: (hour + 1) % 24 / 24),
        ("Hour Ending", "hh:mm", lambda hour: sum([1 / 24] * (hour + 1))),
        ("Hour", "00", lambda hour: hour % 24 + 1),
    ],
)
def test_a_time_of_day_is_read_in_every_way_of_storing_it(
    path, from_1904, title, shown_as, fraction
):
    with xlsxwriter.Workbook(path, {"date_1904": from_1904}) as book:
        sheet = write_rows(book, [["Date", title, "MW"]])
        as_day, as_clock = (book.add_format({"num_format": f}) for f in ("m/d/yy", shown_as))
        for hour, moment in enumerate(HOURS):
            sheet.write_datetime(hour + 1, 0, moment.date(), as_day)
            sheet.write_number(hour + 1, 1, fraction(hour), as_clock)
            sheet.write_number(hour + 1, 2, 1)
    assert read_column(path, "MW").times == HOURS


@pytest.mark.parametrize("as_text", [False, True])
def test_openpyxls_dates_and_times_are_read_as_numbers_or_as_iso_text(path, as_text):
    book = openpyxl.Workbook(iso_dates=as_text)
    for row in [("Date", "Time", "MW"), *((at.date(), time(at.hour), 1) for at in HOURS)]:
        book.active.append(row)
    book.save(path)
    assert read_column(path, "MW").times == HOURS


def test_a_name_is_what_its_cell_shows(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = write_rows(book, [["name"], ["North\r\nyard"], []])
        sheet.write_number("A3", 7, book.add_format({"num_format": "000"}))
        sheet.write_rich_string("A4", "Big ", book.add_format({"bold": True}), "one")
    town = {"name": "town", "bus": "007", "demand": 1, "value": 1}
    scenario = load_scenario({"format": 1, "network": {"buses": path}, "loads": [town]})
    assert scenario.network.buses == ("North yard", "007", "Big one")


def test_monthly_sheets_are_joined_on_request(path, example, refusal):
    with xlsxwriter.Workbook(path) as book:
        write_rows(book, [["Saved in May"]], "About")
        for name, hours in {"Jan": range(4), "Feb": [4, 5, 7]}.items():
            write_rows(book, [["time", "MW"], *([str(HOURS[at]), at] for at in hours)], name)
    example["loads"][0]["demand"] = {"file": path, "column": "MW"}
    assert 'only this sheet is read. `sheet: "*"`' in load_scenario(example).notes[1]
    every = {"loads.town.demand.sheet": "*"}
    assert load_scenario(example, every | {"rounds": 3}).loads[0].demand == tuple(range(6))
    assert 'sheet "Feb", row 4: there is a gap' in refusal(example, every)


def test_strict_open_xml_is_refused_by_name(path):
    with xlsxwriter.Workbook(path) as book:
        write_rows(book, [["MW"], [1]])
    usual, strict = (
        "schemas.openxmlformats.org/spreadsheetml/2006",
        "purl.oclc.org/ooxml/spreadsheetml",
    )
    edit(path, "xl/workbook.xml", usual, strict)
    with pytest.raises(ScenarioError, match="is in Strict Open XML"):
        read_column(path, "MW")
