"""Lists and tables as public programs write them. Each kind is also tested on a file that its test builds."""

import re

import pytest
from builders import SHARED, needs_shared

pytestmark = needs_shared
LISTS = SHARED / "cases/lists"


@pytest.mark.parametrize(
    "name",
    ["gate_spot_tune_id.txt", "gate_running_total.txt", "particle_count_heading.dat", "two_machines.rst",
     "hit_workflow.xml"],
)  # fmt: skip
def test_it_is_reordered(cli, name):
    document = cli("optimize", LISTS / name, "-o", "new", "--json").json
    assert document["length_after_mm"] < document["length_before_mm"]
    assert cli("verify", LISTS / name, "new").status == 0


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("no_header_six_columns.dat", "energy_gev,x_cm,y_cm,fwhm_x_cm,fwhm_y_cm,np"),
        ("no_header_eleven_columns.dat", "energy_gev,spread_gev,x_cm,y_cm,fwhm_x_cm,fwhm_y_cm,skip,skip,skip,skip,np"),
        ("hit_focus_second.dat", "energy_gev,fwhm_cm,x_cm,y_cm,np"),
        ("six_names_five_columns.dat", "energy_gev,x_cm,y_cm,fwhm_cm,np"),
        ("racehorse.csv", "skip,x_mm,y_mm,mu"),
    ],
)
def test_the_advised_columns_are_the_writers(cli, name, columns):
    assert re.search(r"--columns\s+(\S+)", cli("info", LISTS / name).err)[1] == columns
    assert cli("info", LISTS / name, "--columns", columns).status == 0


@pytest.mark.parametrize("name", ["machine_z_struct.mat", "ddd_empty_projectile"])
def test_the_table_is_read_and_fits(cli, name):
    run = cli("evaluate", LISTS / "energy_145.csv", "--depth-table", LISTS / name, "--json")
    assert f"are from {name}" in run.out and "does not fit" not in run.out
