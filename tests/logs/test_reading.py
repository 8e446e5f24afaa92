"""One log, as many programs would export it. Each must give the same stays, or say why not."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from known_logs import poisson_log

import lossnets as ln
from lossnets.logs._reading import files, table
from lossnets.logs._reading.options import Options
from lossnets.logs._reading.read import read

LOG = poisson_log([0.4] * 24 * 40, mean=5, first=pd.Timestamp("2024-03-01"))
LOG["site"] = np.resize(["Zürich", "north", "south, east"], len(LOG))
SECONDS = (LOG.end - LOG.start).dt.total_seconds().astype(int)
CSV = LOG.to_csv(index=False, lineterminator="\n")


def micro(times):
    return times.to_numpy("datetime64[us]").view(np.int64).tolist()


@pytest.fixture
def opened(tmp_path, monkeypatch):
    """Read text, bytes or columns from a file, in parts that are small enough to be several."""
    monkeypatch.setattr(table, "_PART", 150)

    def opened(content, **options):
        if isinstance(content, dict):
            content = pd.DataFrame(content).to_csv(index=False)
        (tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        return read(tmp_path / "log", Options(options), None)

    return opened


def is_the_log(log, truth=LOG):
    same = (log.start.tolist(), log.end.tolist()) == (micro(truth.start), micro(truth.end))
    return same and not log.account.skipped


FILES = {
    **{f"separator {s!r}": LOG.to_csv(index=False, sep=s) for s in ",;\t| "},
    **{e: CSV.encode(e) for e in ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]},
    **{m.__name__: m.compress(CSV.encode()) for m in [gzip, bz2, lzma]},
    "CRLF": CSV.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    "quoted": LOG.to_csv(index=False, quoting=1),
    "padded": LOG.to_csv(index=False, sep=";").replace(";", " ; "),
    "empty rows": CSV.replace("\n", "\n\n,,\n"),
    "title": "Charging, March\nFrom,2024-03-01,to,2024-04-10\nSite,all,\n\n" + CSV,
    "sep line": "sep=;\n" + LOG.to_csv(index=False, sep=";"),
    "R": "start,end,site\n" + LOG.to_csv(header=False),
    "shuffled": LOG.sample(frac=1, random_state=0).to_csv(),
    "notes": LOG.assign(note="two lines,\nof text").to_csv(index=False),
}


@pytest.mark.parametrize("name", FILES)
def test_files(opened, name):
    log = opened(FILES[name], by="site")
    assert is_the_log(log)
    assert log.groups == ("north", "south, east", "Zürich")


def test_another_code_page(opened):
    names = ["Центральный вокзал", "Северная больница", "Южный район города"]
    log = opened(LOG.assign(site=np.resize(names, len(LOG))).to_csv().encode("cp1251"), by="site")
    assert set(log.groups) == set(names)


def test_workbooks_and_archives(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "log.xlsx") as book:
        pd.DataFrame({"About": ["an export"]}).to_excel(book, sheet_name="notes")
        LOG.to_excel(book, sheet_name="data", startrow=2, startcol=1, index=False)
        LOG[:9].to_excel(book, sheet_name="few", columns=["start", "end"], index=False)
    log = read(path, Options({}), None)
    assert is_the_log(log)
    assert "the log is the sheet 'data'" in log.account.guessed[0]
    assert ln.size(path, 0.1, sheet="few").arrivals == 9
    with zipfile.ZipFile(path := tmp_path / "log.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("log.csv", CSV)
    assert is_the_log(read(path, Options({}), None))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ", "%Y/%m/%d %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p",
        "%-m/%-d/%y %-I:%M:%S\u202f%p", "%d.%m.%Y, %H:%M:%S", "%-d.%-m.%Y %H.%M.%S",
        "%B %-d, %Y %I:%M:%S %p", "%a %b %d %H:%M:%S %Y", "%a, %d %b %Y %H:%M:%S GMT",
        "[%d/%b/%Y:%H:%M:%S +0000]", "%Y%m%dT%H%M%S", "%Y%m%d%H%M%S", "%Y%m%d %H:%M:%S",
        "%Y年%m月%d日 %H:%M:%S", "%y-%m-%d %H:%M:%S", "%H:%M:%S %d/%m/%Y", "%A %d/%m/%Y %H:%M:%S",
        "%d-%b-%y %H:%M:%S", "%d%b%Y:%H:%M:%S", "%Y-%m-%d %H:%M:%S,000", '="%Y-%m-%d %H:%M:%S"',
    ],
)  # fmt: skip
def test_spellings_of_a_time(opened, spelling):
    assert is_the_log(opened({c: [t.strftime(spelling) for t in LOG[c]] for c in ("start", "end")}))


def test_mixed_spellings_and_other_languages(opened):
    spellings = np.resize(
        ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%d. %B %Y %H:%M:%S"], len(LOG)
    )
    start = [
        t.strftime(s).replace("March", "März") for t, s in zip(LOG.start, spellings, strict=True)
    ]
    assert is_the_log(opened({"Beginn": start, "Ende": LOG.end}))


@pytest.mark.parametrize(
    "number",
    [
        lambda s: s,
        lambda s: s * 1000,
        lambda s: s * 10**9,
        lambda s: s / 86_400 + 25_569,
    ],
)
def test_times_that_are_numbers(opened, number):
    assert is_the_log(
        opened({c: number(np.array(micro(LOG[c])) // 10**6) for c in ("start", "end")})
    )


def test_times_from_an_unknown_start(opened):
    log = opened("arrival,departure\n0,90\n30.5,60\n", unit="min")
    assert (log.end - log.start).tolist() == [5400e6, 1770e6]


def clock(seconds):
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


@pytest.mark.parametrize(
    ("name", "cells", "options"),
    [
        ("seconds", SECONDS, {}),
        ("Stay (min)", SECONDS / 60, {}),
        ("duration_ms", SECONDS * 1000, {}),
        ("x", SECONDS / 3600, {"duration": "x", "unit": "h"}),
        ("minutes", [f"{s / 60:,.9f}".translate({44: 46, 46: 44}) for s in SECONDS], {}),
        ("seconds", [f"{s:,}" for s in SECONDS], {}),
        ("seconds", [f"{s:_}".replace("_", "\u202f") for s in SECONDS], {}),
        ("duration", [*map(clock, SECONDS)], {}),
        ("duration", [clock(s).removeprefix("0:") for s in SECONDS], {}),
        ("duration", [f"{s // 60}:{s % 60:02}" for s in SECONDS], {"unit": "min"}),
        ("duration", LOG.end - LOG.start, {}),
        ("duration_us", SECONDS * 10**6, {}),
        (
            "duration",
            (pd.Timestamp("1899-12-31") + (LOG.end - LOG.start))
            .astype(str)
            .str.removeprefix("1899-12-31 "),
            {},
        ),
        ("duration", [str(t.to_pytimedelta()) for t in LOG.end - LOG.start], {}),
        ("duration", [t.isoformat() for t in LOG.end - LOG.start], {}),
        ("duration", [f"{s // 3600}h {s % 3600 // 60}m {s % 60}s" for s in SECONDS], {}),
    ],
)
def test_durations(opened, name, cells, options):
    log = opened({"start": LOG.start, name: list(cells)}, **options)
    assert is_the_log(log)
    assert log.account.warnings == ()


def test_a_duration_with_no_unit_is_in_seconds_and_says_so(opened):
    log = opened({"start": LOG.start, "duration": SECONDS})
    assert is_the_log(log)
    assert "taken as seconds" in log.account.warnings[0]


def test_dates_and_times_in_separate_columns(opened):
    columns = {
        f"{c.title()} {part}": LOG[c].dt.strftime(spelling)
        for c in ("start", "end")
        for part, spelling in [("Date", "%Y-%m-%dT00:00:00"), ("Time", "%H:%M:%S")]
    }
    assert is_the_log(opened(columns))
    assert is_the_log(opened(columns, start=["start time", "start date"], end=["3", "4"]))
    short = LOG[SECONDS < 86_400]
    times = {"Date": short.start.dt.date, "In": short.start.dt.time, "Out": short.end.dt.time}
    assert is_the_log(opened(times), short)
    serial = (LOG.start.dt.normalize() - pd.Timestamp("1899-12-30")).dt.days
    assert is_the_log(opened({"date": serial, "time": LOG.start.dt.time, "seconds": SECONDS}))


@pytest.mark.parametrize("label", ["Connector", "Plug", "Entry", "Admissions", "Stop", "Exit"])
@pytest.mark.parametrize("place", range(5))
def test_a_numbered_label_is_not_taken_for_a_time(opened, label, place):
    columns = [part for c in ("start", "end") for part in (LOG[c].dt.date, LOG[c].dt.time)]
    frame = pd.concat(columns, axis=1, keys=["Start Date", "Start Time", "End Date", "End Time"])
    frame.insert(place, label, LOG.index % 3)
    assert is_the_log(opened(frame.to_csv(index=False)))
    assert is_the_log(opened({label: LOG.index, "When": LOG.start, "seconds": SECONDS}))
    days = LOG[["start", "end"]].apply(lambda column: column.dt.normalize())
    log = opened({label: LOG.index, "Admitted": days.start, "Discharged": days.end})
    assert is_the_log(log, days)


def test_plain_numbers_are_never_set_against_dates(opened):
    hours = {"startTime": LOG.start.dt.hour, "endTime": LOG.end.dt.hour}
    columns = {"created": LOG.start, "ended": LOG.end} | hours
    assert is_the_log(opened(columns))
    for start, end in [("startTime", "ended"), ("created", "endTime")]:
        with pytest.raises(ln.InputError, match="Time' holds plain numbers"):
            opened(columns, start=start, end=end)


def test_a_start_is_not_worked_out_while_a_column_may_hold_it(opened):
    columns = {"Called": LOG.start, "Assigned": LOG.start, "Closed": LOG.end, "seconds": SECONDS}
    with pytest.raises(ln.InputError, match="give --start"):
        opened(columns)
    assert is_the_log(opened(columns, end="Closed", duration="seconds"))


def test_a_name_may_run_its_words_together(opened):
    columns = {"STARTDATETIME": LOG.start, "BILLED": LOG.end, "ENDDATETIME": LOG.end}
    assert is_the_log(opened(columns))


def test_sheets_that_are_all_logs_must_be_named(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "log.xlsx") as book:
        for month, rows in LOG.groupby(LOG.start.dt.month_name()):
            rows.to_excel(book, sheet_name=month, index=False)
    with pytest.raises(ln.InputError, match="'April', 'March' are all logs; give --sheet"):
        ln.size(path, 0.1)
    assert is_the_log(read(path, Options({"sheet": ["April", "March"]}), None))


@pytest.mark.parametrize("spelling", ["%H%M", "%H:%M", "1899-12-30 %H:%M:%S"])
def test_a_time_of_day_goes_with_the_date_before_it(opened, spelling):
    truth = LOG[["start", "end"]].apply(lambda column: column.dt.floor("min"))
    columns = [part for c in truth for part in (truth[c].dt.date, truth[c].dt.strftime(spelling))]
    names = ["Admit Date", "Time", "Discharge Date", "Time"]
    assert is_the_log(opened(pd.concat(columns, axis=1).to_csv(index=False, header=names)), truth)


def test_an_end_and_a_duration_give_the_start(opened):
    assert is_the_log(opened({"completed_at": LOG.end, "seconds": SECONDS}))
    assert is_the_log(opened({"t": LOG.end, "x": SECONDS}, end="t", duration="x", unit="s"))


def test_a_column_that_casts_doubt_on_a_guess_gets_a_warning(opened):
    both = {"start": LOG.start, "end": LOG.end, "minutes": SECONDS // 60}
    assert opened(both).account.warnings == ()
    assert "disagrees" in opened(both | {"minutes": SECONDS // 30}).account.warnings[0]
    assert opened(both | {"minutes": SECONDS // 30}, end="end").account.warnings == ()
    assert "AM or PM" in opened(both | {"half": LOG.start.dt.strftime("%p")}).account.warnings[0]
    assert is_the_log(
        opened({"Admitted": LOG.start, "Expected discharge": LOG.start, "secs": SECONDS})
    )
    assert is_the_log(
        opened({"Departure": LOG.start, "Return": LOG.end, "Duration (sec.)": SECONDS})
    )


def test_a_name_can_say_that_times_are_in_utc(opened):
    log = opened({"start_utc": LOG.start, "end_utc": LOG.end}, timezone="Asia/Tokyo")
    assert is_the_log(log)
    assert set(log.wall - log.start) == {9 * 3600 * 10**6}


def test_columns_are_guessed_only_where_that_is_safe(opened):
    others = {"start_station_id": 7, "wait_seconds": 3, "birth date": "1980-01-01"}
    log = opened({**others, "connectTime": LOG.start, "disconnectTime": LOG.end})
    assert is_the_log(log)
    assert log.account.guessed == ("the start is 'connectTime'", "the end is 'disconnectTime'")
    assert is_the_log(opened(LOG.to_csv(index=False, header=False)))
    with pytest.raises(ln.InputError, match=r"give --start COLUMN\. The columns are 'arrived'"):
        opened({"arrived": LOG.start, "started": LOG.start, "ended": LOG.end})
    with pytest.raises(ln.InputError, match="give --end COLUMN or --duration"):
        opened({"start": LOG.start, "hold seconds": SECONDS, "talk seconds": SECONDS})


def test_offsets_and_clock_changes(opened):
    """London's clocks went forward on 31 March 2024, and back on 27 October."""
    local = {
        c: LOG[c].dt.tz_localize("UTC").dt.tz_convert("Europe/London") for c in ("start", "end")
    }
    wall = micro(local["start"].dt.tz_localize(None))
    naive = {c: times.dt.tz_localize(None) for c, times in local.items()}
    named = {c: times.dt.strftime("%Y-%m-%d %H:%M:%S %Z") for c, times in local.items()}
    utc = {c: LOG[c].dt.strftime("%Y-%m-%dT%H:%M:%SZ") for c in local}
    logs = [opened(local), opened(named), read(pd.DataFrame(local), Options({}), None)]
    for log in [*logs, *(opened(c, timezone="Europe/London") for c in (naive, utc))]:
        assert is_the_log(log)
        assert log.wall.tolist() == wall
    assert not is_the_log(opened(naive))

    autumn = "start,end\n2024-10-27 01:50,2024-10-27 01:10\n2024-10-27 00:30,2024-10-27 02:30\n"
    log = opened(autumn, timezone="Europe/London")
    assert ((log.end - log.start) / 60e6).tolist() == [180, 20]
    assert "give --timezone" in opened(autumn).account.warnings[1]


EARLY = LOG[(LOG.start.dt.day < 10) & (LOG.end < "2024-03-13")]
AMBIGUOUS = EARLY.to_csv(index=False, date_format="%d/%m/%Y %H:%M:%S")


def test_a_flag_settles_the_order_of_day_and_month(opened):
    assert is_the_log(opened(AMBIGUOUS, day_first=True), EARLY)
    assert opened(AMBIGUOUS, day_first=False).start[0] < micro(EARLY.start)[0]
    assert "day_first was not used" in opened(CSV, day_first=True).account.warnings[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (AMBIGUOUS, {}, "could come first; give --day-first or --month-first"),
        ("start,seconds\n13/01/2024 10:00,5\n01/14/2024 10:00,5\n", {}, "but the month in"),
        ("start,seconds\n13/01/2024 10:00,5\n", {"day_first": False}, "--month-first cannot be"),
        ("start;seconds\n2024-01-01 10:00;1,500\n2024-01-01 11:00;20\n", {}, "give --decimal"),
        ("start,duration\n2024-01-01 10:00,7:15\n", {}, "--unit h or --unit min"),
        ("start,end\n2024-01-01 10:00+01:00,2024-01-01 11:00\n", {}, "give --timezone"),
        ("start,seconds\n10:00,5\n", {}, "has no dates"),
        (CSV, {"start": "end", "end": "start"}, "most rows come with an end before the start"),
        (CSV, {"start": "site"}, "most rows come with a start that cannot be read"),
        (CSV, {"start": "strat"}, "did you mean 'start'"),
        (CSV, {"where": {"site": "nroth"}}, "did you mean 'north'"),
        (CSV, {"since": "2030-01-01"}, "no row is left: .* it runs from 2024-03-01"),
        (CSV, {"until": "soon"}, "until: must be a date"),
        (CSV, {"timezone": "paris"}, "such as 'Europe/Paris'"),
        (
            "start,end\nFeb 05 04:05,Feb 05 05:05\n",
            {"start": "start", "end": "end"},
            "'Feb 05 04:05'",
        ),
        ("Date,In,Out\n2024-02-05,9.07,14.07\n", {}, "neither dates nor times of day"),
        ("start,seconds\n240205040500,5\n", {}, "start that cannot be read"),
        (CSV, {"end": "end", "duration": "site"}, "not both"),
        (CSV, {"sheet": "a"}, "not a workbook"),
        (CSV, {"max_stay": 3}, "with its unit"),
        (CSV, {"strat": "a"}, "unknown option 'strat'"),
        (CSV.replace(",north", ',"north', 1), {}, "row 3 has a quotation mark"),
        (gzip.compress(CSV.encode())[:-200], {}, "cannot be read"),
        (bytes(range(1, 256)) * 9 + b"\0" * 40 + b"x", {}, "neither text nor"),
        ('[{"start": 1}]', {}, "export it as CSV"),
        ("start,end\n", {}, "holds no rows"),
        ("", {}, "holds no rows"),
    ],
    ids=lambda x: x if isinstance(x, str) and len(x) < 60 and "\n" not in x else "",
)
def test_refusals(opened, content, options, message):
    with pytest.raises(ln.InputError, match=message):
        opened(content, **options)


def test_every_row_is_accounted_for(opened):
    lines = CSV.splitlines()
    faulty = {
        "with more cells than the header": "2024-03-02 10:00,2024-03-02 11:00,north,east",
        "with no start": ",2024-03-02 11:00,north",
        "with a start that cannot be read": "2024-02-30 10:00,2024-03-02 11:00,north",
        "with no end": "2024-03-02 10:00,NULL,north",
        "with an end that cannot be read": "2024-03-02 10:00,2024-03-02 25:61,north",
        "with an end before the start": "2024-03-02 10:00,2024-03-02 09:00,north",
        "with a stay of over 30 days": "2024-03-02 10:00,2024-09-02 09:00,north",
    }
    text = "\n".join(
        [*lines[:200], *faulty.values(), *lines[200:], "2024-03-02 10:00,2024-03-02 10:1"]
    )
    account = opened(
        text, max_stay="30 days", where={"Site": ["North", "zürich"]}, until="2024-04-01"
    ).account
    assert account.skipped == dict.fromkeys([*faulty, "cut short at the end of the file"], 1)
    assert "left out 1 row with no end: row 204" in account.warnings
    chosen = LOG[LOG.site != "south, east"]
    late = int((chosen.start >= "2024-04-01").sum())
    assert list(account.unselected.values()) == [len(LOG) - len(chosen), late]


def test_a_mistyped_label_is_pointed_out(opened):
    (warning,) = opened(CSV.replace("north", "north.", 1), where={"site": "north"}).account.warnings
    assert "both 'north.' and 'north'" in warning


def test_frames_of_any_types():
    frames = [
        LOG,
        LOG.astype(str),
        LOG.astype(object),
        LOG.set_index("start"),
        LOG.convert_dtypes(),
        pd.DataFrame({"start": LOG.start, "stay": LOG.end - LOG.start}),
        pd.DataFrame(
            {"start": LOG.start.astype("datetime64[s]"), "seconds": SECONDS.astype("Int64")}
        ),
    ]
    assert all(is_the_log(read(frame, Options({}), None)) for frame in frames)
    holes = LOG.assign(end=LOG.end.where(LOG.index > 2), site=[None, *LOG.index[1:] % 2])
    result = ln.size(holes, 0.1, by="site", where={"site": [0, 1]})
    assert (result.skipped_by_reason, list(result.groups)) == ({"with no end": 2}, ["0", "1"])


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("limit", [1000, 20_000])
def test_a_log_over_the_limit_is_refused_before_it_is_read(opened, monkeypatch, pack, limit):
    monkeypatch.setattr(files, "MAX_ROWS", limit)
    monkeypatch.setattr(table, "FileTable", None)
    with pytest.raises(ln.InputError, match=f"over the limit of {limit:,}"):
        opened(pack(CSV.encode() * 60))
