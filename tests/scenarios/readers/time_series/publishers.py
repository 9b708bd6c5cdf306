"""Files in the shapes in which markets publish them, made from a list of instants."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

HOUR = timedelta(hours=1)
CHICAGO, NEW_YORK, BERLIN = map(ZoneInfo, ("America/Chicago", "America/New_York", "Europe/Berlin"))


def hours(zone, first="2024-01-01", last="2025-01-01", step=HOUR):
    """The instants at which the periods between two local midnights begin."""
    begin, end = (
        datetime.fromisoformat(day).replace(tzinfo=zone).astimezone(UTC) for day in (first, last)
    )
    return [begin + number * step for number in range((end - begin) // step)]


def load(instant):
    """Give a load that differs in every quarter of an hour, so that any shift shows."""
    return 20_000 + (instant - datetime(2023, 12, 1, tzinfo=UTC)) // (HOUR / 4)


def american(time):
    return f"{time.month}/{time.day}/{time.year} {time.hour % 12 or 12}:{time:%M:%S %p}"


def clean(instants):
    yield "time,MW"
    yield from (f"{start:%Y-%m-%dT%H:%M}Z,{load(start)}" for start in instants)


def ercot_load(instants):
    yield "Hour Ending,COAST,MW"
    for start in instants:
        local = start.astimezone(CHICAGO)
        yield f"{local:%m/%d/%Y} {local.hour + 1:02}:00{' DST' * local.fold},1.5,{load(start)}"


def ercot_day_ahead(instants):
    yield "DeliveryDate,HourEnding,SettlementPoint,MW,DSTFlag"
    for start in instants:
        local = start.astimezone(CHICAGO)
        for node, number in (("HB_NORTH", load(start)), ("HB_WEST", 7)):
            yield f"{local:%m/%d/%Y},{local.hour + 1:02}:00,{node},{number},{'NY'[local.fold]}"


def ercot_real_time(instants):
    """Sorted by the clock, so that only the flag tells the repeated hour's quarters apart."""
    yield "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,MW"
    for local in sorted(start.astimezone(CHICAGO) for start in instants):
        quarter, number = local.minute // 15 + 1, load(local.astimezone(UTC))
        yield f"{local:%m/%d/%Y},{local.hour + 1},{quarter},{'NY'[local.fold]},{number}"


def pjm(instants):
    yield "datetime_beginning_utc,datetime_beginning_ept,zone,MW,is_verified"
    for zone in ("AE", "DOM"):
        for start in instants:
            number = load(start) if zone == "DOM" else 7
            yield f"{american(start)},{american(start.astimezone(NEW_YORK))},{zone},{number},True"


def entsoe_old(instants):
    """It repeats the autumn hour without a mark, and has an empty row for the skipped one."""
    yield '"MTU (CET/CEST)","MW","Currency"'
    for start in instants:
        local = start.astimezone(BERLIN).replace(tzinfo=None)
        yield f'"{local:%d.%m.%Y %H:%M} - {local + HOUR:%d.%m.%Y %H:%M}","{load(start)}","EUR"'
        if (start + HOUR).astimezone(BERLIN).hour == local.hour + 2:
            yield f'"{local:%d.%m.%Y} 02:00 - {local:%d.%m.%Y} 03:00","",""'


def entsoe_new(instants):
    def stamp(instant):
        local = instant.astimezone(BERLIN)
        near = len({(instant + side * HOUR).astimezone(BERLIN).dst() for side in (-1, 1)}) > 1
        return f"{local:%d/%m/%Y %H:%M:%S}" + f" ({local:%Z})" * near

    yield '"MTU (CET/CEST)","Area","MW","Intraday Period (CET/CEST)"'
    for start in instants:
        yield f'"{stamp(start)} - {stamp(start + HOUR)}","BZN|DE-LU","{load(start)}",""'


def hour_number(start, zone):
    local = start.astimezone(zone)
    return (start - local.replace(hour=0, minute=0, fold=0).astimezone(UTC)) // HOUR + 1


def eia_balance(instants):
    yield (
        "Balancing Authority,Data Date,Hour Number,"
        "Local Time at End of Hour,UTC Time at End of Hour,MW"
    )
    for start in instants:
        day, end = f"{start.astimezone(CHICAGO):%m/%d/%Y}", start + HOUR
        times = f"{american(end.astimezone(CHICAGO))},{american(end)}"
        yield f'ERCO,{day},{hour_number(start, CHICAGO)},{times},"{load(start):,}"'


def eia_wholesale(instants):
    yield from ("Hourly load", "In megawatts", "Source: made up for this test")
    yield (
        "UTC Timestamp (Interval Ending),Local Timestamp Eastern Time (Interval Beginning),"
        "Local Timestamp Eastern Time (Interval Ending),Local Date,Hour Number,MW"
    )
    for start in instants:
        times = start + HOUR, start.astimezone(NEW_YORK), (start + HOUR).astimezone(NEW_YORK)
        stamps = ",".join(f"{time:%Y-%m-%d %H:%M:%S}" for time in times)
        yield f"{stamps},{times[1]:%Y-%m-%d},{hour_number(start, NEW_YORK)},{load(start)}"


def eia_workbook(instants):
    """No title says that its stamps are ends. The hour beside the local time shows it."""
    yield "UTC time,Local date,Hour,Local time,Time zone,MW"
    for start in instants:
        end, day = start + HOUR, f"{start.astimezone(NEW_YORK):%Y-%m-%d}"
        yield (
            f"{end:%Y-%m-%d %H:%M},{day},{hour_number(start, NEW_YORK)},"
            f"{end.astimezone(NEW_YORK):%Y-%m-%d %H:%M},Eastern,{load(start)}"
        )


def eia_dashboard(instants):
    yield "BA Code,Timestamp (Hour Ending),MW"
    for start in instants:
        end = (start + HOUR).astimezone(CHICAGO)
        hour = f"{end.hour % 12 or 12} {'a.m.' if end.hour < 12 else 'p.m.'}"
        yield f"ERCO,{end.month}/{end.day}/{end.year} {hour} {end:%Z},{load(start)}"


def eia_api(instants):
    yield "period,respondent,MW"
    yield from (f"{start + HOUR:%Y-%m-%dT%H},ERCO,{load(start)}" for start in instants[::-1])
