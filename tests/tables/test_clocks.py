"""The clock, its unit and the header are chosen by how the data behaves."""

import json
from datetime import timedelta

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from rpmbank.errors import RpmbankError, RpmbankWarning, collected_warnings
from rpmbank.tables.reader import read_trace
from tests.tables.drive import RPM, START, THROTTLE, TIME_S, log

# The header, a row, and what is said of it.
CLOCKS = {
    "a lap's clock that stalls and starts again": (
        "Interval (ms),Utc (ms),RPM,LapTime (min),ElapsedTime (min)",
        lambda i: (
            f"{{ms}},17000000{{ms:05}},{{rpm}},{i // 90 / 10},{max(i - 40, 0) % 50 / 240:.4f}"
        ),
        "",
    ),
    "a time in every tenth row": (
        "Interval (ms),RPM,Time",
        lambda i: "{ms},{rpm}," + ("" if i % 10 else f"{101500 + i // 4}"),
        'taken from "Interval',
    ),
    "a count of minutes": (
        "ENGINE_RUN_TINE,ENGINE_RPM,TIME_WITH_MIL_ON,TIME_SINCE_CODES_CLEARED",
        lambda i: f"{{t}},{{rpm}},0,{400 + i // 50}",
        'taken from "ENGINE_RUN_TINE',
    ),
    "a time that a spreadsheet has rounded": (
        "ord;TIME;ENGINE_RPM;ENGINE_RUNTIME",
        "{i};1,70E+12;{rpm};{d:%X.%f}",
        'taken from "ENGINE_RUNTIME',
    ),
    "a time of day without seconds": (
        "Time,RPM,Time since start (s)",
        "{d:%d/%m/%Y %H:%M},{rpm},{t}",
        "",
    ),
    "seconds, and then their decimals": ("TimeStamp,N\nsec.ms,rpm", "{t},{rpm}", ""),
    "a unit that no engine could keep up with": ("Time (ms),RPM", "{t},{rpm}", "too short"),
    "a rising column that is no clock": ("Fuel used,Time,RPM", "{ms}.5,{t},{rpm}", ""),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_the_true_clock_is_taken(read, name):
    *table, remark = CLOCKS[name]
    with collected_warnings() as said:
        trace = read(log(*table))
    assert_allclose([trace.time_s, trace.rpm], [TIME_S, RPM], atol=1e-5)
    assert remark in said[0].text if remark else not said


def test_a_short_log_has_its_unit_guessed_and_a_script_has_not(read):
    rows = log("TIME,RPM,Boost", "{ms},{rpm},1.5").splitlines()[:31]
    with pytest.warns(RpmbankWarning, match="read as milliseconds.*--time-unit"):
        assert read("\n".join(rows)).duration_s == 7.25
    assert read("\n".join(row.rpartition(",")[0] for row in rows)).duration_s == 7250


@pytest.mark.parametrize("unit", ["0.1", 0.1, "tenths", "100 ms"])
def test_a_doubtful_unit_is_said_and_can_be_set(read, unit):
    text = log("timestamp,rpm", lambda i: f"{i * 2.5},{{rpm}}")
    with pytest.warns(RpmbankWarning, match="read as seconds, in steps of 2.5 s"):
        read(text)
    assert_allclose(read(text, time_unit=unit).time_s, TIME_S)


def test_the_unit_is_an_option_of_the_commands(cli, tmp_path):
    (tmp_path / "log.csv").write_text("time,rpm\n0,900\n1500,3000\n")
    assert cli("info", tmp_path / "log.csv", "--time-unit", "ms").out.startswith("1.5 s")
    assert "is not known" in cli("info", tmp_path / "log.csv", "--time-unit", "weeks").err


def test_rows_of_dashes_are_no_header(read):
    header = "GPS Time,Device Time,G(x)," + "Volts," * 20 + "Engine RPM(rpm)"
    row = "-,{d:%d-%b-%Y %X.%f},0.5,"
    trace = read(log(header, lambda i: row + ("-," * 20 + "-" if i < 30 else "1," * 20 + "{rpm}")))
    assert_allclose([trace.time_s, trace.rpm], [TIME_S, np.where(TIME_S < 7.5, np.nan, RPM)])


def test_a_log_of_no_length_is_an_error(read):
    with pytest.raises(RpmbankError, match=r"takes no time.*stands still"):
        read(log("ord,Time,RPM", "{i},1.7E+12,{rpm}"))


def test_the_shapes_of_real_loggers(real):
    for name, expected in json.loads((real / "logs/clocks/expected.json").read_text()).items():
        with collected_warnings():
            trace = read_trace(
                real / "logs/clocks" / name, time_unit=0.1 if "tenths" in name else None
            )
        found = np.ptp(trace.time_s[np.isfinite(trace.rpm)]), *np.nanpercentile(trace.rpm, [0, 100])
        wanted = expected["duration_s"], expected["rpm_min"], expected["rpm_max"]
        assert found == pytest.approx(wanted, abs=2e-3), name


@pytest.mark.parametrize(
    "stamp",
    [float, lambda t: START + timedelta(0, t), lambda t: timedelta(0, t)],
    ids=["numbers", "dates", "durations"],
)
def test_a_workbook_is_read_from_the_sheet_that_has_the_log(tmp_path, stamp):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Tyres", 4])
    sheet = workbook.create_sheet("Log")
    for row in (["Monday's drive"], [], ["Time", "RPM", "Throttle", "Note"]):
        sheet.append(row)
    for time_s, rpm, throttle in zip(TIME_S + 1.125, RPM, THROTTLE, strict=True):
        sheet.append([stamp(time_s), rpm + 0.125, throttle])
    workbook.save(tmp_path / "log.xlsx")
    trace = read_trace(tmp_path / "log.xlsx")
    assert_allclose([trace.time_s, trace.rpm, trace.throttle], [TIME_S, RPM + 0.125, THROTTLE])

    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "log.xlsx").read_bytes()[:3000])
    with pytest.raises(RpmbankError, match=r"cut\.xlsx is a workbook that is damaged"):
        read_trace(tmp_path / "cut.xlsx")
