"""Price files with dates, in other layouts than those of tests/data/awkward."""

import datetime as dt
import json
import random
import warnings
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

import cachebench as cb
from tests.damage import outcomes

HOUR = dt.timedelta(hours=1)


def read(content, slots=4, seconds=3600, requests=None, **keys):
    if content is not None:
        Path("prices.csv").write_text(content, encoding="utf-8")
    term = {"series": "prices.csv", "column": "Price"} | keys
    given = {"generator": "stationary", "slots": slots, "files": 1, "slot_seconds": seconds}
    lines = [f"requests.{key} = {json.dumps(value)}" for key, value in (requests or given).items()]
    Path("mine.toml").write_text("\n".join(lines))
    term = {key: value for key, value in term.items() if value is not None}
    instance = cb.load("mine.toml", settings={"storage_price.flat": term})
    return instance.storage_price.dense()[:, 0].tolist()


def table(header, layout, first=dt.datetime(2025, 3, 13, 22), count=6, step=HOUR):
    """Rows whose prices count from 1."""
    spell = layout if callable(layout) else lambda when: when.strftime(layout)
    return [f"{header};Price\n", *(f"{spell(first + i * step)};{i + 1}\n" for i in range(count))]


def since_1970(when):
    return int(when.replace(tzinfo=dt.UTC).timestamp())


SPELLINGS = (
    "%Y-%m-%dT%H:%M:%S.000Z", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M", "%d.%m.%y %H:%M",
    "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%m/%d/%y %H:%M", "%d-%b-%Y %H:%M",
    "%b %d, %Y %I:%M %p", "%d-%m-%Y %H:%M", "%a, %d %b %Y %H:%M:%S GMT", "%Y%m%dT%H%M%SZ",
    "%d %B %Y %H:%M", "%Y-%m-%d %H", "%d/%m/%Y %Hh%M", "%Y-%m-%d %H:%M:%S+00",
    "%A, %B %d, %Y %I %p",
)  # fmt: skip
LAYOUTS = [
    *(("When", spelling) for spelling in SPELLINGS),
    ("Datetime", "%Y%m%d%H"),
    ("Datetime", "%Y%m%d%H%M"),
    ("Date;Time", "%d.%m.%Y;%H:%M"),
    ("Time;Day", "%I:%M %p;%m/%d/%Y"),
    ("Year;Month;Day;Hour", "%Y;%m;%d;%H"),
    ("Exported;Start", "2025-04-01 09:30;%Y-%m-%d %H:%M"),
    ("Date;Hour", lambda t: f"{t:%Y%m%d};{t.hour + 1}"),
    ("Date;Hours", lambda t: f"{t:%d-%m-%Y};{t:%H} - {t + HOUR:%H}"),
    ("Date;Period", lambda t: f"{t:%Y-%m-%d};{t:%H:%M}-{t + HOUR:%H:%M}"),
    ("Date;Hour Ending", lambda t: f"{t:%m/%d/%Y};{t.hour + 1:02}:00"),
    ("Period", lambda t: f"{t:%Y-%m-%d %H:%M}-{t + HOUR:%H:%M}"),
    ("End;Start", lambda t: f"{t + HOUR};{t}"),
    ("timestamp", since_1970),
    ("start_ms", lambda t: 1000 * since_1970(t)),
    ("Date", lambda t: round(25569 + since_1970(t) / 86400, 7)),
]


@pytest.mark.parametrize(("header", "layout"), LAYOUTS)
def test_every_spelling_is_ordered_and_read_by_time(header, layout):
    head, *rows = table(header, layout)
    backwards = head + "".join(rows[::-1])
    with pytest.warns(cb.InputWarning, match="put in order"):
        assert read(backwards) == [1, 2, 3, 4]
    assert read(backwards, 2, start="2025-03-13 23:30") == [2.5, 3.5]
    with pytest.raises(cb.InputError, match=r'rows are not slots.*start = "2025-03-13 22:00".*by'):
        read(head + "".join(rows[:1] + rows[2:]))
    assert read(backwards, by="row") == [6, 5, 4, 3]


@pytest.mark.parametrize("seed", range(10))
def test_a_slot_takes_the_mean_over_its_seconds(seed):
    chance = random.Random(seed)
    changes = sorted([0, 2000, *chance.sample(range(1, 2000), 12)])
    prices = [chance.randint(-50, 99) for _ in changes]
    rows = [f"{1_700_000_000 + t},{price}\n" for t, price in zip(changes, prices, strict=True)]
    chance.shuffle(rows)
    skip, seconds = chance.randrange(500), chance.randint(1, 200)
    start = dt.datetime.fromtimestamp(1_700_000_000 + skip, ZoneInfo("Asia/Kolkata"))
    each_second = np.repeat(prices[:-1], np.diff(changes))[skip : skip + 7 * seconds]
    found = read("time,Price\n" + "".join(rows), 7, seconds, start=start)
    assert found == pytest.approx(each_second.reshape(7, -1).mean(axis=1))


def local(zone, first, count, step=HOUR, layout="%Y-%m-%d %H:%M"):
    def spell(when):
        return when.replace(tzinfo=dt.UTC).astimezone(ZoneInfo(zone)).strftime(layout)

    return table("When", spell, first, count, step)


@pytest.mark.parametrize("layout", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M%z"])
@pytest.mark.parametrize("minutes", [15, 60, 1440])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Paris", (2024, 3, 30)),
        ("Europe/London", (2023, 10, 28)),
        ("America/Chicago", (2025, 3, 8)),
        ("America/Los_Angeles", (2025, 11, 1)),
        ("Australia/Adelaide", (2025, 4, 4)),
    ],
)
def test_a_clock_change_is_an_even_step(zone, day, minutes, layout):
    count = max(5, 48 * 60 // minutes)
    head, *rows = local(zone, dt.datetime(*day, 12), count, minutes * HOUR / 60, layout)
    for text, start in ((rows, 0), (rows[::-1], 0), (rows, f"{dt.date(*day)}T12:00Z")):
        found = read(
            head + "".join(text),
            count,
            60 * minutes,
            start=start,
            timezone=None if not start else zone,
        )
        assert found == list(range(1, count + 1))


def test_an_hour_that_is_missing_on_another_sunday_is_no_clock_change():
    head, *rows = table("When", "%Y-%m-%d %H:%M", dt.datetime(2025, 3, 23))
    with pytest.raises(cb.InputError, match="line 4: it comes 2 hours after"):
        read(head + "".join(rows[:2] + rows[3:]))


@pytest.mark.parametrize(
    ("day", "hours"), [(dt.date(2025, 3, 30), 23), (dt.date(2025, 10, 26), 25)]
)
def test_hours_that_count_on_through_a_clock_change(day, hours):
    cells = [(day, h + 1) for h in range(hours)] + [(day + 24 * HOUR, h + 1) for h in range(24)]
    rows = [f"{date},{hour},{i}\n" for i, (date, hour) in enumerate(cells)]
    assert read("Date,Hour,Price\n" + "".join(rows), len(rows)) == list(range(len(rows)))


@pytest.mark.parametrize(
    "dates",
    [
        ["2024-01", "2024-02", "2024-03", "2024-04"],
        ["Jan 2024", "Feb 2024", "Mar 2024", "Apr 2024"],
        ["Nov-24", "Dec-24", "Jan-25", "Feb-25"],
        ["2024-Q3", "2024-Q4", "2025-Q1", "2025-Q2"],
        ["20240228", "20240229", "20240301", "20240302"],
        ["31.01.2023", "28.02.2023", "31.03.2023", "30.04.2023"],
        ["2023-01-01", "2023-04-01", "2023-07-01", "2023-10-01"],
        ["2025-03-28T23:00Z", "2025-03-29T23:00Z", "2025-03-30T22:00Z", "2025-03-31T22:00Z"],
    ],
)
def test_months_and_local_days_are_even_steps(dates):
    rows = [f"{date};{i}\n" for i, date in enumerate(dates)]
    assert read("When;Price\n" + "".join(rows[::-1])) == [0, 1, 2, 3]


def test_series_that_share_a_file_are_refused_with_what_tells_them_apart():
    text = "Load,Price,Region,Kind,When\n" + "".join(
        f"{h}.{len(region)},{h + len(region) + len(kind)},{region},{kind},2025-01-20 0{h}:00\n"
        for region in ("eu", "asia")
        for kind in ("a", "big")
        for h in range(4)
    )
    with pytest.raises(cb.InputError, match=r'where = { Region = "eu", Kind = "a" }.*by = "row"'):
        read(text)
    with pytest.raises(cb.InputError, match="told apart by Kind"):
        read(text, where={"Region": "asia"}, start="2025-01-20")
    assert read(text, where={"region": "ASIA", "Kind": ["big"]}) == [7, 8, 9, 10]
    with pytest.raises(cb.InputError, match="no row has Region = 'us'"):
        read(text, where={"Region": "us"})


def test_series_that_change_at_their_own_times_or_have_no_dates():
    text = "AvailabilityZone,Price,Timestamp\n" + "".join(
        f"{zone},{h + len(zone)},2025-01-20T0{h}:{minute}Z\n"
        for h in range(5)
        for zone, minute in (("a", "00"), ("bb", "17"))
    )
    with pytest.raises(cb.InputError, match=r'where = { AvailabilityZone = "a" }'):
        read(text, start="2025-01-20")
    assert read(text, start="2025-01-20", where={"AvailabilityZone": "a"}) == [1, 2, 3, 4]
    assert read(text, 1, start="2025-01-20", where={}) == pytest.approx([1 + 43 / 60])
    with pytest.warns(cb.InputWarning, match="several series may share"):
        read("Hour,Region,Price\n0,a,1\n0,b,2\n1,a,3\n1,b,4\n")


@pytest.mark.parametrize(
    "dates",
    [
        "03/09/2025 00:00,1|03/09/2025 01:00,2|03/09/2025 02:00,-|03/09/2025 03:00,3",
        "26.10.2025 01:00,1|26.10.2025 2A:00,2|26.10.2025 2B:00,3",
        "26/10/2025 01:00,1|26/10/2025 02:00 (CEST),2|26/10/2025 02:00 (CET),3",
    ],
)
def test_how_exports_mark_a_clock_change(dates):
    assert read("When,Price\n" + dates.replace("|", "\n"), 3) == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (",0\n0,990\n1,1020\n", 1),
        ("Hour;2025\n0;990\n1;1020\n", 1),
        ("0,1\n2025-01-20,990\n2025-01-21,1020\n", 1),
        ("Year;Price\n2024;1020\n2023;990\n", 1),
        ("Year;Hour;Price\n2024;999;990\n2024;1000;1020\n", 2),
        ("As of;Price\n2025-01-20;990\n2025-01-20;1020\n", 1),
        ("990\n1 020\n1 030\n", 0),
        ("Price\n990\n1 020\n1 030\n", "Price"),
        ("Price\n990,00 €\n1\u00a0020,00 €\n", "Price"),
        ("h;Price\n0;CHF 990.00\n1;CHF 1'020.00\n", 1),
    ],
)
def test_numbers_as_headers_and_dressed_prices(text, column):
    assert read(text, 2, column=column) == [990, 1020]


def test_a_flag_starts_the_series_with_the_trace(cli, write):
    write("trace.csv", "time,id\n2025-03-13T23:00Z,a\n2025-03-14T00:00Z,a\n")
    write("prices.csv", "".join(table("When", "%Y-%m-%d %H:%M")))
    flags = "--slot-seconds 3600 --fetch-price prices.csv --price-start trace --json"
    assert json.loads(cli("inspect", "trace.csv", *flags.split()).out)["fetch_price"] == [2, 3]


def test_rows_that_overlapping_downloads_hold_twice():
    head, *rows = table("When", "%Y-%m-%d %H:%M")
    with pytest.warns(cb.InputWarning, match="left out 2 row"):
        assert read(head + "".join(rows[:3] + rows[1:])) == [1, 2, 3, 4]
    with pytest.raises(cb.InputError, match="another price"):
        read(head + "".join(rows) + rows[0].replace(";1", ";9"))


def test_the_order_of_day_and_month_is_settled_or_asked_for():
    for layout in ("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"):
        past_midnight = "".join(table("When", layout, dt.datetime(2025, 5, 6, 22)))
        assert read(past_midnight, start="2025-05-06 23:00") == [2, 3, 4, 5]
        one_day = "".join(table("When", layout, dt.datetime(2025, 5, 6)))
        assert read(one_day) == [1, 2, 3, 4]
        with pytest.raises(cb.InputError, match=r"could be swapped.*time_format"):
            read(one_day, start="2025-05-06")
        assert read(one_day, start=dt.date(2025, 5, 6), time_format=layout) == [1, 2, 3, 4]
        order = "day first" if layout[1] == "d" else "month first"
        assert read(one_day, start="2025-05-06", time_format=order) == [1, 2, 3, 4]


def test_a_series_starts_with_the_trace(write):
    write("trace.csv", "time,id\n2025-07-01T10:30:00Z,a\n2025-07-01T11:45:00Z,b\n")
    requests = {"trace": "trace.csv", "slot_seconds": 3600}
    text = "".join(table("When", "%d.%m.%Y %H:%M", dt.datetime(2025, 7, 1, 10)))
    assert read(text, requests=requests, start="trace") == [1.5, 2.5]
    assert read(text, requests=requests, start="trace", timezone="Europe/Rome") == [3.5, 4.5]
    assert read(text, requests=requests, start="trace", timezone="+01:00") == [2.5, 3.5]
    assert read(text.replace("When", "MTU (CET/CEST)"), requests=requests, start="trace") == [
        3.5,
        4.5,
    ]
    ticks = (dt.datetime(2025, 7, 1, 11) - dt.datetime(1601, 1, 1)) // HOUR * 36 * 10**9
    write("trace.csv", f"{ticks},host,0,Read,0,512,9\n")
    assert read(text, requests=requests, start="trace") == [2]
    with pytest.raises(cb.InputError, match="the requests have no dates"):
        read(text, start="trace")


def test_the_ends_of_a_series_that_is_read_by_time():
    text = "".join(table("When", "%Y-%m-%d %H:%M", count=3))
    with pytest.raises(cb.InputError, match="begins at 2025-03-13 22:00"):
        read(text, start="2025-03-13 21:59")
    with pytest.raises(cb.InputError, match=r"covers 3 hours.*need 4 hours.*repeat"):
        read(text, by="time")
    assert read(text, 5, start="2025-03-13 23:00", repeat=True) == [2, 3, 1, 2, 3]
    changes = "When;Price\n2025-03-13 07:12;1\n2025-03-13 22:30;3\n2025-03-13 23:00;5\n"
    with pytest.warns(cb.InputWarning, match="held to the end"):
        assert read(changes, start="2025-03-13 22:00") == [2, 5, 5, 5]


def test_rows_of_another_length_than_the_slots_get_a_warning():
    text = "".join(table("When", "%Y-%m-%d %H:%M", step=HOUR / 4))
    with pytest.warns(cb.InputWarning, match="15 minutes apart, but each is used for 60 minutes"):
        assert read(text) == [1, 2, 3, 4]
    with warnings.catch_warnings(action="error"):
        assert read(text, 1, slots_per_row=0.25) == [2.5]


def test_units_totals_and_merged_cells_around_the_table():
    text = "Day;Time;Price\n;;EUR/MWh\n14.03.2025;22:00;1\n;23:00;2\n15.03.2025;00:00;3\n;01:00;4\n"
    assert read(text + "Mean;;2,5\nSource: the exchange, 2025\n") == [1, 2, 3, 4]
    with pytest.raises(cb.InputError, match=r"line 5: the date is '35\.03\.2025"):
        read(text.replace("15.03", "35.03") + "16.03.2025;00:00;5\n" * 3)


def test_dates_that_cannot_be_read_get_a_warning():
    head, *rows = table("When", "%y-%m-%d %H:%M")
    with pytest.warns(cb.InputWarning, match="cannot be read, so rows are taken in file order"):
        assert read(head + "".join(rows[::-1])) == [6, 5, 4, 3]
    assert read(None, time_format="%y-%m-%d %H:%M") == [1, 2, 3, 4]


@pytest.mark.parametrize("header", ["", ",0\n", "when,value\n"])
@pytest.mark.parametrize("price", ["{}", "€ {}", '"{},00 EUR"'])
def test_a_date_and_a_price_need_no_keys(header, price):
    rows = [f"2025-01-2{i},{price.format(i)}\n" for i in range(4)]
    assert read(header + "".join(rows), column=None) == [0, 1, 2, 3]


def test_a_workbook_with_true_dates_on_its_second_sheet():
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in (["Day-ahead"], [], [None, "Date", "Time", "Price"]):
        sheet.append(row)
    for hour in (3, 2, 1, 0):
        sheet.append([None, dt.date(2025, 5, 6), dt.time(hour), 1.125 + hour])
    book.save("prices.csv")
    assert read(None, sheet="data", start="2025-05-06") == [1.125, 2.125, 3.125, 4.125]


def test_json_lines():
    rows = [json.dumps({"at": f"2025-05-06T0{h}:00:00Z", "Price": h / 8}) for h in (3, 2, 1, 0)]
    assert read("\n".join(rows)) == [0, 0.125, 0.25, 0.375]


@pytest.mark.parametrize(
    ("header", "layout"),
    [("Zone;When", "a;%d.%m.%Y %H:%M"), ("Date;Hour", "%Y%m%d;%H"), LAYOUTS[-3]],
)
def test_damaged_series_give_prices_or_a_clear_error(header, layout):
    def attempt(chance):
        start = chance.choice([0, "2025-10-25 23:00"])
        assert np.isfinite(read(None, start=start, repeat=chance.random() < 0.3)).all()

    data = "".join(table(header, layout, dt.datetime(2025, 10, 25, 22))).encode()
    assert outcomes(data, attempt, "prices.csv") > 5


def priced_at(content, start, slots=2, seconds=3600, **keys):
    """The prices from this time in UTC."""
    return read("".join(content), slots, seconds, start=f"{start}Z", **keys)


@pytest.mark.parametrize(
    ("header", "hours_ahead"),
    [
        ("Time (CPT)", -5),
        ("interval_start_pdt", -7),
        ("Time (UTC+2)", 2),
        ("Start GMT-03:30", -3.5),
        ("Time (Asia/Tokyo)", 9),
        ("Date et heure", 0),
    ],
)
def test_a_zone_in_the_header_is_followed(header, hours_ahead):
    start = dt.datetime(2025, 3, 13, 23) - hours_ahead * HOUR
    assert priced_at(table(header, "%Y-%m-%d %H:%M"), start.isoformat()) == [2, 3]


@pytest.mark.parametrize("header", ["Time (EST)", "Time ET", "Eastern time"])
def test_a_zone_in_the_header_that_is_unsure_is_asked_about(header):
    rows = table(header, "%Y-%m-%d %H:%M")
    with pytest.raises(cb.InputError, match="timezone = "):
        priced_at(rows, "2025-03-14T04:00")
    assert priced_at(rows, "2025-03-14T04:00", timezone="-05:00") == [2, 3]
    assert read("".join(rows)) == [1, 2, 3, 4]


def test_a_column_in_utc_goes_before_a_local_one():
    rows = table("Local;UTC", lambda t: f"{t - 4 * HOUR:%Y-%m-%d %H:%M};{t:%Y-%m-%d %H:%M}")
    assert priced_at(rows, "2025-03-13T23:00") == [2, 3]
    assert priced_at(rows, "2025-03-13T23:00", timezone="America/New_York") == [2, 3]


def test_dates_that_end_their_intervals():
    clocks = ["00:30", "01:00", "01:15", "01:30"]
    rows = ["Time;Price\n", *(f"2025-03-14 {clock};{i + 1}\n" for i, clock in enumerate(clocks))]
    assert priced_at(rows, "2025-03-14T00:00", 6, 900, stamps="end") == [1, 1, 2, 2, 3, 4]
    with pytest.raises(cb.InputError, match="the series ends"):
        priced_at(rows, "2025-03-14T00:00", 7, 900, stamps="end")
    ending = table("Hour ending", "%Y-%m-%d %H:%M")
    assert priced_at(ending, "2025-03-13T23:00", stamps="end") == [3, 4]
    assert priced_at(ending, "2025-03-13T23:00", stamps="start") == [2, 3]


def test_dates_that_end_their_intervals_across_a_clock_change():
    rows = ["Time;Price\n", *(f"2025-03-30 0{h}:00;{i + 1}\n" for i, h in enumerate((0, 1, 3, 4)))]
    keys = {"stamps": "end", "timezone": "Europe/Berlin"}
    assert priced_at(rows, "2025-03-29T22:00", 4, **keys) == [1, 2, 3, 4]


def test_a_day_that_runs_from_one_step_past_midnight_gets_a_warning():
    rows = table("Time", "%Y-%m-%d %H:%M", dt.datetime(2025, 3, 13, 1), 24)
    with pytest.warns(cb.InputWarning, match='stamps = "end"'):
        priced_at(rows, "2025-03-13T05:00")


def test_fifty_half_hours_on_the_files_last_day():
    rows = ["Date;Period;Price\n", *(f"2024-10-27;{n};{n}\n" for n in range(1, 51))]
    prices = priced_at(rows, "2024-10-26T23:00", 50, 1800, timezone="Europe/London")
    assert prices == list(range(1, 51))


def test_prices_in_a_json_document_on_one_line():
    points = [{"from": f"2025-03-14T0{h}:00Z", "value": {"Price": h + 0.125}} for h in range(4)]
    document = json.dumps({"count": 4, "tags": ["a"], "data": {"points": points}, "next": None})
    assert priced_at([document], "2025-03-14T01:00", column="value.Price") == [1.125, 2.125]
