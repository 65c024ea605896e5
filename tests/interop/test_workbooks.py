"""Point lists in workbooks that openpyxl has written."""

import csv
import os
import subprocess
import time
import zipfile

import openpyxl
import pytest

from peers.battery import ON_MQTT, ROWS, SOURCE_VALUES
from peers.bridge import opmeter


def as_typed(text):
    """What a spreadsheet makes of it."""
    try:
        return float(text)
    except ValueError:
        return text or None


@pytest.fixture
def workbook(rig):
    """The usual site's list, below a sheet of notes. Each number is displayed without its decimals."""
    rig.add_outstation(SOURCE_VALUES)
    book = openpyxl.Workbook()
    book.broker = rig.add_mqtt(points="points.xlsx")
    rig.write_site(ROWS)
    book.active.append(["Issued for commissioning"])
    sheet = book.create_sheet("Points")
    for row in csv.reader(rig.points_file.read_text().splitlines()):
        sheet.append([as_typed(text) for text in row])
    for row in sheet.iter_rows():
        for cell in row:
            cell.number_format = "0"
    book.save(rig.folder / "points.xlsx")
    return book


def test_a_workbook_meters_as_its_csv_does_and_neso_gets_a_csv(rig, workbook):
    from_workbook = opmeter("export", "--config", rig.config_file)
    rig.launch()
    for address, value in ON_MQTT.items():
        workbook.broker.wait_for_sample(address, value)

    rig.config_file.write_text(rig.config_file.read_text().replace("points.xlsx", "points.csv"))
    assert from_workbook.returncode == 0
    assert from_workbook.stdout == opmeter("export", "--config", rig.config_file).stdout


@pytest.mark.parametrize(("typed", "cause"), [("about 2", "about 2"), ("=1/400", "no saved value")])
def test_a_finding_names_the_sheet_and_the_cell(rig, workbook, typed, cause):
    [scale] = [cell for row in workbook["Points"].iter_rows() for cell in row if cell.value == 0.0025]
    scale.value = typed
    workbook.save(rig.folder / "points.xlsx")

    result = opmeter("check", "--config", rig.config_file)

    assert result.returncode == 1
    assert all(word in result.stdout for word in ("Points", scale.coordinate, cause)), result.stdout


def test_a_cell_that_is_merged_over_two_points_is_refused(rig, workbook):
    [invert] = [cell for row in workbook["Points"].iter_rows() for cell in row if cell.value == "Yes"]
    workbook["Points"].insert_rows(invert.row + 1)
    workbook["Points"].merge_cells(f"{invert.coordinate}:{invert.offset(row=2).coordinate}")
    workbook.save(rig.folder / "points.xlsx")
    result = opmeter("check", "--config", rig.config_file)
    assert result.returncode == 1
    assert f"{invert.coordinate}: the cell is merged" in result.stdout


def test_a_row_that_runs_on_into_another_sheet_is_not_dropped_in_silence(rig, workbook):
    workbook.create_sheet("More").append([None, "AG-TEST01 EAST ACTIVE POWER", "AG-TEST01", -150, 150])
    workbook.save(rig.folder / "points.xlsx")
    result = opmeter("check", "--config", rig.config_file)
    assert result.returncode == 1
    assert 'sheet "More", cell B1: this row has no headings' in result.stdout


def test_a_workbook_that_inflates_to_a_gigabyte_is_refused_at_once_in_little_memory(rig, workbook):
    archive = zipfile.ZipFile(rig.folder / "points.xlsx", "a", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("xl/worksheets/sheet3.xml", "w") as part:
        for _ in range(1024):
            part.write(b" " * 2**20)
    began = time.monotonic()

    command = ["prlimit", "--data=100000000", os.environ["OPMETER_BIN"], "check", "--config", rig.config_file]
    result = subprocess.run(command, capture_output=True, text=True, check=False)

    assert result.returncode == 1
    assert "64 MiB once unpacked" in result.stdout
    assert time.monotonic() - began < 5
