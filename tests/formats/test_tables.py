from pathlib import Path

import pytest
from text_plans import CLEAN

from scanpath_cli import OptionError
from scanpath_cli.formats.tables import read_columns

CALIBRATION = ["nominal_mev"], ["protons_per_mu", "particles_per_mu", "mean_mev", "sigma_mev"]
DEPTH = (["energy_mev", "depth_mm", "dose_mev_cm2_per_g", "sigma_mm"],)


def read(text, names=CALIBRATION, encoding="utf-8"):
    Path("table.csv").write_bytes(text.encode(encoding))
    return {name: values.tolist() for name, values in read_columns(Path("table.csv"), *names).items()}


@pytest.mark.parametrize(
    "text",
    [
        "nominal_mev,protons_per_mu\n70,85e6\n200,140e6\n",
        "Energy (MeV),Protons/MU\n70,85e6\n200,140e6\n",
        "PROTONS PER MU;NOMINAL ENERGY [GEV]\r\n85.000.000;0,07\r\n140.000.000;0,2\r\n",
        "# E [MeV]  Protons (per MU)\n70 85e6\n200 140e6\n",
        "# energy, protons/MU\n70\t85e6\n200\t140e6\n",
        "Room 2\n\nEnergy,Protons/MU (10^6),Sigma (mm),Sigma\n70,85,3,3\n200,140,2,2\nMeasured in May\n",
        "Energy,Protons/MU\nkeV,1e6\n70000,85\n200000,140\n",
        "Energy (MeV),Protons/MU,Mean energy\n-,-,-\n70,85e6,\n200,140e6,\n",
        "energy,nominal_mev,protons_per_mu\n1,70,85e6\n2,200,140e6\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_calibration_takes_headings_as_freely_as_a_plan(text, encoding):
    assert read(text, encoding=encoding) == {"nominal_mev": [70, 200], "protons_per_mu": [85e6, 140e6]}


def test_the_three_energies_of_a_calibration_are_told_apart():
    columns = read("Energy spread (keV),Mean energy (MeV),Energy (MeV),Ions/MU\n900,71,70,5\n")
    assert columns == {"nominal_mev": [70], "particles_per_mu": [5], "mean_mev": [71], "sigma_mev": [0.9]}


@pytest.mark.parametrize(
    ("dose_heading", "dose"),
    [("Dose (MeV cm²/g)", 8), ("IDD [MeV/(g/cm^2)]", 8), ("dE/dx (keV/µm)", 0.8), ("IDD (Gy cm2)", 8 * 1.602177e-10)],
)
def test_a_depth_table_is_converted_to_the_units_in_its_names(dose_heading, dose):
    columns = read(f"E (MeV/u),Depth [cm],{dose_heading},Sigma in cm\n100,1.5,{dose},0.2\n", DEPTH)
    assert [value for (value,) in columns.values()] == pytest.approx([100, 15, 8, 2], rel=1e-6)


def test_a_beam_model_gives_its_energy_spread_and_says_which_columns_are_left_out():
    """The headings are spelt as in the published model of DCPT. The numbers are synthetic."""
    header = '#"Energy nominal [MeV]","# E real [MeV]","# E real sigma [MeV]","# protons/MU","# sigma x [mm]",'
    columns = read(f'#"A beam model",,,,,\n{header}\n70,71,1.2,2e6,4.5,\n')
    assert columns == {"nominal_mev": [70], "mean_mev": [71], "sigma_mev": [1.2], "protons_per_mu": [2e6]}
    assert read_columns(Path("table.csv"), *CALIBRATION).notes == (
        'table.csv has columns that are not read: "# sigma x [mm]".',
    )


def test_a_column_that_the_caller_reads_is_not_said_to_be_left_out():
    read("nominal_mev,protons_per_mu,Particle\n70,85e6,proton\n")
    assert read_columns(Path("table.csv"), *CALIBRATION, of_text=["particle"]).notes == ()


def test_an_assumed_unit_is_noted():
    read("Energy,Protons/MU\n70,85e6\n")
    assert read_columns(Path("table.csv"), *CALIBRATION).notes == (
        'table.csv gives no unit for "Energy"; MeV is assumed.',
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Range (mm),Protons/MU\n70,1\n", "no header row names the columns nominal_mev"),
        ("Energy (J),Protons/MU\n70,1\n", "line 1: the unit of column 1 must be MeV"),
        ("Energy (MeV),Protons/MU,Spread (%)\n70,1,1\n", "line 1: the unit of column 3 must be MeV"),
        ("E,Energy,Protons/MU\n70,70,1\n", "columns 1 and 2 could both be"),
        ("Energy,Protons/MU\n70,-1\n", "line 2: protons_per_mu is out of range"),
        ("Energy,Protons/MU\n70,1\nsee,below\n80,1\n", "line 3: text among"),
        ("Energy Room Protons/MU Note\n70 1 5\n", "line 2: 3 cells under 4"),
        ("Energy,Protons/MU\n", "no rows"),
    ],
)
def test_doubt_is_refused_with_its_place(text, words):
    with pytest.raises(OptionError, match=words):
        read(text)


def test_evaluate_gives_the_same_for_free_headings(cli):
    Path("plan.csv").write_text(CLEAN)
    results = []
    for header in ("nominal_mev,protons_per_mu", "Energy (MeV),Protons/MU"):
        Path("machine.csv").write_text(f"{header}\n100,85e6\n200,140e6\n")
        results.append(cli("evaluate", "plan.csv", "--calibration", "machine.csv", "--json").json["results"])
    assert results[0] == results[1]
