"""Tables as people save them read like clean ones, or are refused by file, row and cause."""

from datetime import datetime, timedelta

import openpyxl
import pytest

from scenarios import ScenarioError, load_scenario
from scenarios.readers.time_series.series_column import read_column

UNITS = "name,bus,capacity,cost,emission rate\nSüd,1,1250.5,10.25,0.4\n007,2,30,-2,\n"
EXPECTED_UNITS = [("Süd", "1", 1250.5, 10.25, 0.4), ("007", "2", 30, -2, 0)]
HOURS = [datetime(2020, 7, 15, 22) + timedelta(hours=hour) for hour in range(4)]
DEMAND = (1250.5, 2, 3, 4)


@pytest.fixture
def save(tmp_path):
    def file(text, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return file


@pytest.fixture
def workbook(tmp_path):
    def file(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return file


@pytest.fixture
def units(example):
    def read(table):
        generators = load_scenario(example, {"generators": table}).generators
        return [(g.name, g.bus, g.capacity, g.cost, g.emission_rate) for g in generators]

    return read


def series(stamps, header="time", numbers=DEMAND):
    rows = [f"{stamp},{number}" for stamp, number in zip(stamps, numbers, strict=False)]
    return "\n".join([f"{header},MW", *rows])


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_common_encoding_gives_the_same_table(units, save, encoding):
    assert units(save(UNITS, encoding)) == EXPECTED_UNITS


@pytest.mark.parametrize(
    ("name", "encoding"), [("北京", "gbk"), ("고리", "cp949"), ("Волга", "cp1251")]
)
def test_another_scripts_code_page_is_refused(units, save, name, encoding):
    with pytest.raises(ScenarioError, match=r"table\.csv:2: cannot tell which encoding"):
        units(save(UNITS.replace("Süd", name), encoding))


def test_a_name_that_wraps_in_its_cell_is_one_line(units, save):
    assert units(save(UNITS.replace("Süd", '"Süd \nWest"')))[0][0] == "Süd West"


FORMS = {
    "CRLF": UNITS.replace("\n", "\r\n"),
    "CR": UNITS.replace("\n", "\r"),
    "semicolons": UNITS.replace(",", ";"),
    "tabs": UNITS.replace(",", "\t"),
    "decimal commas": UNITS.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": UNITS.replace(",", "\t").replace(".", ","),
    "thousands points": UNITS.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "thousands commas": UNITS.replace("1250.5", '"1,250.5"'),
    "a declared separator": "sep=;\n" + UNITS.replace(",", ";"),
    "other letter case": UNITS.replace("name,bus", "Name,BUS").replace("n rate", "n_Rate"),
    "spaces": UNITS.replace(",", " , "),
    "a title": "Units of the north, by name\nSaved 2024-01-31,,,,\n\n" + UNITS,
    "empty rows": UNITS.replace("\n", "\n\n,,,,\n"),
    "empty columns": UNITS.replace("\n", ",,\n"),
    "bus 1.0": UNITS.replace(",1,", ",1.0,"),
    'bus "1"': UNITS.replace(",1,", ',"1",'),
    "bus 1,0": UNITS.replace(",1,", ",1.0,").replace(",", ";").replace(".", ","),
    "a typographic minus": UNITS.replace("-2", "\N{MINUS SIGN}2"),
    "currency signs": UNITS.replace("10.25", "$10.25").replace("-2", "-$2.00"),
    "a column of remarks": UNITS.replace("rate", "rate,Notes").replace("0.4", "0.4,new in May"),
    "pandas' index": "".join(
        f"{index},{row}\n" for index, row in zip(["", 0, 1], UNITS.splitlines(), strict=True)
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_saved_another_way_is_the_same_table(units, save, form):
    assert units(save(FORMS[form])) == EXPECTED_UNITS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('name,bus,capacity,cost\ng,1,"1,234",5', 'row 2, column "capacity": "1,234" is ambiguous'),
        ("name;bus;capacity;cost\ng;1;1.234;5", 'row 2, column "capacity": "1.234" is ambiguous'),
        (UNITS.replace("1250.5", "1,250.5"), "row 2: has more cells than the 5 of the header"),
        (UNITS.replace(",30,", ",30 MW,"), 'row 3, column "capacity": "30 MW" is not a number'),
        (UNITS.replace("0.4", "40%"), 'row 2, .*"40%" is not a number. .* write 25% as 0.25'),
        (UNITS.replace("007", "#REF!"), 'row 3, column "name": "#REF!" is not a value'),
        (UNITS.replace(",30,", ",,"), 'row 3: generator "007" has no capacity'),
        (UNITS.replace("007,2", "007,9"), 'row 3: generator "007" is at bus "9"'),
        (UNITS + "Total,2,1280.5,8.25,", "row 4: this row holds totals"),
        (UNITS.replace("name", "unit"), 'row 1: there is no column "name"'),
        (UNITS.replace("007", ""), 'row 3, column "name": the cell is empty'),
        (UNITS.replace("007", "\x1b[32m007"), "row 3: .*a name cannot hold a control character"),
        (UNITS.replace("cost", "cots"), 'row 2: .*unknown key "cots". Did you mean "cost"'),
        (UNITS.replace("emission rate", "Cost"), 'row 1: two columns are named "cost"'),
    ],
)
def test_a_faulty_table_is_refused_by_file_row_and_cause(units, save, text, message):
    with pytest.raises(ScenarioError, match=f"table.csv, {message}"):
        units(save(text))


@pytest.mark.parametrize(
    ("name", "encoding"), [("Южная", "cp1251"), ("みなみ", "cp932"), ("SÃ¼dé", "cp1252")]
)
def test_an_encoding_that_cannot_be_told_is_refused(units, save, name, encoding):
    with pytest.raises(ScenarioError, match=r"table.csv:2: cannot tell which encoding"):
        units(save(UNITS.replace("Süd", name), encoding))


def test_other_numbers_settle_what_a_comma_means(save):
    assert read_column(save("a;MW\n1;1,234\n2;2,5"), "MW").numbers == (1.234, 2.5)
    assert read_column(save('a,MW\n1,"1,234"\n2,2.5'), "MW").numbers == (1234, 2.5)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S+02:00",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d-%b-%Y %H:%M",
        '"%B %d, %Y %H:%M"',
    ],
)
def test_the_usual_date_spellings_give_the_same_times(save, spelling):
    column = read_column(save(series(f"{hour:{spelling}}" for hour in HOURS)), "mw")
    assert (column.numbers, column.times, column.step_hours) == (DEMAND, tuple(HOURS), 1)


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("Date,Time", [f"{hour:%Y-%m-%d,%H:%M}" for hour in HOURS]),
        ("date,hour", [f"{hour:%Y-%m-%d},{hour.hour}" for hour in HOURS]),
        ("Date,Hour Ending", [f"{hour:%Y-%m-%d},{hour.hour + 1}" for hour in HOURS]),
        ("Date,Hour Ending", [f"{hour:%Y-%m-%d},{hour.hour + 1:02}:00" for hour in HOURS]),
        ("Year,Month,Day,Period", [f"2020,7,{hour.day},{hour.hour + 1}" for hour in HOURS]),
    ],
)
def test_the_day_and_the_hour_may_have_columns_of_their_own(save, header, stamps):
    assert read_column(save(series(stamps, header)), "MW").times == tuple(HOURS)


def test_offsets_from_utc_carry_a_series_across_a_change_of_the_clocks(save):
    stamps = ["01:00+02:00", "02:00+02:00", "02:00+01:00", "03:00+01:00"]
    column = read_column(save(series(f"2020-10-25 {stamp}" for stamp in stamps)), "MW")
    assert (column.numbers, column.step_hours) == (DEMAND, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (series(["01/02/2020 00:00", "01/02/2020 01:00"]), "row 2.*day first.*month first"),
        (series(["01/02/2020", "02/02/2020", "03/02/2020"]), "row 2.*day first.*month first"),
        (series([*HOURS[:2], HOURS[3]]), "row 4: there is a gap between 2020-07-15 23:00 and"),
        (series([*HOURS[:2], *HOURS[1:]]), "row 4: 2020-07-15 23:00 is repeated"),
        (series(HOURS[::-1]), "row 3: .* out of order"),
        (series([1, 2, 4, 5], "hour"), "row 4: there is a gap between 2 and 4"),
        (series([1, 2, 2, 3], "hour"), "row 4: 2 is repeated"),
        (series(HOURS, numbers=[1, "", 3]), 'row 3, column "MW": the cell is empty'),
        (series(HOURS, numbers=[1, "NaN"]), 'row 3, column "MW": "NaN" is not a number'),
        (series([HOURS[0], "soon"]), 'row 3, column "time": "soon" is not a date'),
        (series(["a", "b", "Total"], "label"), "row 4: this row holds totals"),
        ("MW\n1\n\n3", 'row 3, column "MW": the cell is empty'),
        ("MW\n\n2\n3", 'row 2, column "MW": the cell is empty'),
        ("time,MWh\n1,1", 'row 1: there is no column "MW". Did you mean "MWh"'),
    ],
)
def test_a_faulty_series_is_refused_by_file_row_and_cause(save, text, message):
    with pytest.raises(ScenarioError, match=f"table.csv, {message}"):
        read_column(save(text), "MW")


def test_series_in_different_time_zones_are_not_lined_up_by_the_clock(example, write):
    def column(name, zone):
        return {"file": write(name, series(f"{hour}{zone}" for hour in HOURS)), "column": "MW"}

    example["loads"][0]["demand"] = column("a.csv", "+02:00")
    assert load_scenario(example, {"generators.g1.cost": column("b.csv", "+0200")}).rounds == 2
    scenario = load_scenario(example, {"generators.g1.cost": column("c.csv", "Z")})
    assert (scenario.loads[0].demand, scenario.generators[0].cost) == (DEMAND[2:], DEMAND[:2])


def test_a_cell_may_hold_a_list_a_column_of_a_file_or_another_table(example, write):
    write("in/load.csv", series(HOURS))
    write(
        "in/sites.csv", 'name,bus,capacity,demand,value\n[a],1,9,"{file: load.csv, column: MW}",5'
    )
    write("in/links.csv", 'name,from,to,delay,capacity,Two way\nwait,[a],[a],1,"[4, 0]",FALSE')
    firms = write("in/firms.csv", "name,sites,links\ncloud,sites.csv,links.csv")
    (firm,) = load_scenario(example, {"data_centers": firms}).data_centers
    assert (firm.sites[0].name, firm.sites[0].demand) == ("[a]", DEMAND)
    assert (firm.links[0].capacity, firm.links[0].delay, firm.links[0].two_way) == (
        (4, 0),
        1,
        False,
    )


def test_a_workbook_holds_tables_and_series_on_its_sheets(units, workbook):
    path = workbook(
        Load=[["Demand in July"], [], ["Time", "MW"], *zip(HOURS, DEMAND, strict=True)],
        Units=[["Name", "Bus", "Capacity", "Cost", "Emission rate"], *EXPECTED_UNITS],
    )
    column = read_column(path, "MW")
    assert (column.numbers, column.times) == (DEMAND, tuple(HOURS))
    assert units({"file": path, "sheet": "units"}) == EXPECTED_UNITS
    with pytest.raises(ScenarioError, match=r'no sheet "Wind". Its sheets: Load, Units'):
        read_column(path, "MW", "Wind")


def test_a_sheet_of_notes_is_passed_over(workbook):
    path = workbook(About=[["Saved in May"]], Load=[["MW"], [1], [2]])
    assert read_column(path, "MW").numbers == (1, 2)


def test_a_no_break_space_in_a_name_is_a_space(units, save):
    assert units(save(UNITS.replace("Süd", "Süd\N{NO-BREAK SPACE}1")))[0][0] == "Süd 1"


def test_a_formula_without_its_result_is_refused(workbook):
    with pytest.raises(ScenarioError, match=r'"Load", row 3, column "MW": the formula =A2\*2'):
        read_column(workbook(Load=[["MW"], [1], ["=A2*2"]]), "MW")


@pytest.mark.parametrize(
    ("name", "words"), [("a.xlsx", "is not a readable workbook"), ("a.xls", "Save it as .xlsx")]
)
def test_what_is_not_a_workbook_is_refused(write, name, words):
    with pytest.raises(ScenarioError, match=words):
        read_column(write(name, "MW\n1"), "MW")
