"""Workbooks that openpyxl and Gnumeric write, and files of dates that must agree, through the real program."""
import csv
import datetime
import os
import subprocess
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

SPEC = """
[model]
domain = { t = [0, 4] }
fields = ["u"]
equations = ["u_t = b"]
conditions = ["u = 0 at t = 0"]
%s
[parameters]
b = { prior = "normal(1, 1)" }
[[data]]
file = "d.xlsx"
likelihood = "y ~ normal(u + z, 1e-9)"
%s
"""
HEADER = ["t", "z"]
ROWS = [[1, 0.1], [2.5, 1.234], [4, -1 / 3]]
EXPECTED = [t + z for t, z in ROWS]
DAY = datetime.datetime(2024, 2, 27)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def simulate(book=None, settings="", model=""):
    """y = t + z for each row as the program read it; or its refusal."""
    if book:
        book.save("d.xlsx")
    with open("e.toml", "w") as spec:
        spec.write(SPEC % (model, settings))
    done = subprocess.run([os.environ["BBILO"], "simulate", "e.toml", "--out", "-"], capture_output=True, text=True)
    if done.returncode:
        assert done.returncode == 2
        return done.stderr
    return pytest.approx([float(row["y"]) for row in csv.DictReader(done.stdout.splitlines()[1:])], abs=1e-6)


def test_the_sheet_is_chosen_by_name_number_or_header():
    book = book_of(Notes=[["On the rig"]], First=[["Tank 3"], [], [None, *HEADER], *([None, *row] for row in ROWS)],
                   Second=[HEADER, [1, 5, None, "a remark beside the table"]])
    assert simulate(book, "sheet = 'first'") == EXPECTED
    assert simulate(book, "sheet = 3") == [6]
    assert "'First' and 'Second' could both" in simulate(book)
    assert "no sheet '4'; the choices are 'Notes', 'First', 'Second'" in simulate(book, "sheet = 4")
    book["Second"].sheet_state = "hidden"
    assert simulate(book) == EXPECTED


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("cell, time", [
    (lambda t: DAY + datetime.timedelta(days=t), "unit = 'days', start = 2024-02-27"),
    (lambda t: (DAY + datetime.timedelta(hours=9, minutes=t)).time(), "unit = 'minutes', start = 09:00:00"),
    (lambda t: datetime.timedelta(days=t), "unit = 'days', start = '0:00'"),
])
def test_dates_and_times_are_told_by_their_style(from_1904, cell, time):
    book = book_of(Data=[HEADER, *([cell(t), z] for t, z in ROWS)])
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    book.active["B2"].number_format = '0.0 "days"'
    book.active["B3"].number_format = "[Red]0.0%"
    assert simulate(book, "time = { %s }" % time) == EXPECTED


def test_a_formula_gives_its_stored_value_or_is_refused():
    assert "d.xlsx:3: '=B2*3' in column 'z' is a formula with no stored value" in simulate(
        book_of(Data=[HEADER, [1, 0.5], [2, "=B2*3"]]))
    os.rename("d.xlsx", "plain.xlsx")
    subprocess.run(["ssconvert", "--recalc", "plain.xlsx", "d.xlsx"], check=True, capture_output=True)
    assert simulate() == [1.5, 3.5]


def test_merged_cells_share_their_value():
    book = book_of(Data=[HEADER, [1, 0.5], [None, 0.25], [2, 0]])
    book.active.merge_cells("A2:A3")
    assert simulate(book) == [1.5, 1.25, 2]


def test_what_is_too_large_or_no_workbook_is_refused():
    book_of(Data=[HEADER, *ROWS]).save("small.xlsx")
    with zipfile.ZipFile("small.xlsx") as small, zipfile.ZipFile("d.xlsx", "w", zipfile.ZIP_DEFLATED, True, 1) as large:
        for name in small.namelist():
            with large.open(name, "w") as part:
                part.write(small.read(name))
                part.writelines(b" " * 2**20 for _ in range(257 if "sheet1" in name else 0))
    assert "unpacks to over the limit of 256 MB" in simulate()
    os.truncate("d.xlsx", 2000)
    assert "cut short" in simulate()
    with zipfile.ZipFile("d.xlsx", "w") as archive:
        archive.writestr("d.csv", "t,z\n1,2\n")
    assert "other kind of archive" in simulate()


def test_files_must_agree_on_time():
    def events(text, settings=""):
        with open("doses.csv", "w") as file:
            file.write(text)
        return "events = [{ file = 'doses.csv', set = 'u = u + mg' %s }]" % settings

    book = book_of(Data=[HEADER, [DAY, 0], [DAY + datetime.timedelta(days=3), 0]])
    doses, days = "T,MG (oral)\n2024-02-29,10\n", "time = { unit = 'days' }"
    assert "from 2024-02-27, but doses.csv from 2024-02-29" in simulate(book, days, events(doses, ", " + days))
    assert simulate(book, days, events(doses, ", time = { unit = 'days', start = '2024-02-27' }")) == [0, 13]
    book = book_of(Data=[["t (h)", "z"], [3, 0]])
    assert simulate(book, "", events("hour,dose\n1,10\n", ", columns = { t = 'hour', mg = 'dose' }")) == [13]
    assert "'t (h)' here, but 't (min)' in doses.csv" in simulate(book, "", events("t (min),mg\n1,10\n"))
    assert "doses.csv:1: this file of events has no rows" in simulate(book, "", events("t,mg\n"))
