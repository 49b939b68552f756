"""Depth tables as text. All files are synthetic."""

from pathlib import Path

import pytest

from scanpath_cli import OptionError
from scanpath_cli.formats.depth import read_depth_data
from scanpath_cli.particles import CARBON, HELIUM, PROTON, Particle

HEADER = "energy_mev,depth_mm,dose_mev_cm2_per_g,sigma_mm"
ROWS = ["100,77,29,2", "100,0,7,0", "100,85,0,2"]
DDD = """!filetype    ddd
!fileversion 19980520
!filedate    Mon Jan 1 00:00:00 2001
!projectile  12C
!material    H2O
!composition H2O
!density     1
!energy      200
#   z[g/cm**2] dE/dz[MeV/(g/cm**2)] FWHM1[g/cm**2] factor FWHM2[g/cm**2]
!ddd
0.0 160 0 0.01 1
8.6 7.5e2 0.23548 0.1 2
9.5 40 0.47096 0.5 3
"""


def read(name, text):
    Path(name).write_text(text, newline="")
    return read_depth_data(Path(name))


def folder(**texts):
    Path("RF3MM").mkdir()
    for name, text in texts.items():
        Path(f"RF3MM/{name}.ddd").write_text(text)
    return Path("RF3MM")


@pytest.mark.parametrize(
    ("lines", "particle"),
    [
        ([HEADER, *ROWS], None),
        (["# particle: protons", HEADER, *ROWS], PROTON),
        (['"# Particle = Z=10, A=20",,,', HEADER, *ROWS], Particle.of(10, 20)),
        ([f"Particle,{HEADER}", *(f"4He,{row}" for row in ROWS), "# end"], HELIUM),
        ([f"{HEADER},ion".replace(",", ";"), *(f"{row},carbon".replace(",", ";") for row in ROWS)], CARBON),
    ],
)
def test_a_csv_table_is_sorted_and_knows_its_particle(lines, particle):
    data = read("t.csv", "\n".join(lines))
    (curve,) = data.curves
    assert (data.particle, curve.energy_mev) == (particle, 100)
    assert (list(curve.depth_mm), list(curve.dose_mev_cm2_per_g)) == ([0, 77, 85], [7, 29, 0])


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["# particle: carbn", HEADER, *ROWS], "'carbn' is no known particle"),
        ([f"particle,{HEADER}", *(f"{name},{row}" for name in "pC" for row in ROWS)], "mixes carbon and proton"),
        ([HEADER, *ROWS[:2]], "100 MeV needs three or more different depths"),
        ([HEADER, *ROWS, ROWS[0]], "100 MeV needs three or more different depths"),
        ([HEADER, "100,0,9,0", "100,1,8,0", "100,2,7,0"], "needs a peak below the surface"),
        ([HEADER, "100,1,0,0", "100,2,0,0", "100,3,0,0"], "needs a peak below the surface"),
    ],
)
def test_a_bad_csv_table_is_refused_with_its_cause(lines, words):
    with pytest.raises(OptionError, match=rf"^t\.csv: .*{words}"):
        read("t.csv", "\n".join(lines))


def test_a_ddd_folder_is_read_in_mm_and_sigmas_by_rising_energy():
    path = folder(a=DDD.replace("!energy      200", "!energy 210"), b=DDD)
    (path / "README").write_text("not a curve")
    (path / "._a.ddd").write_bytes(b"\0\5\26\7")
    data = read_depth_data(path)
    assert (data.name, data.particle, [curve.energy_mev for curve in data.curves]) == ("RF3MM", CARBON, [200, 210])
    curve = data.curves[0]
    assert (list(curve.depth_mm), list(curve.dose_mev_cm2_per_g)) == ([0, 86, 95], [160, 750, 40])
    assert curve.sigma_mm == pytest.approx([0, 1, 2], abs=1e-4)
    assert data.notes == ("Of the two lateral Gaussians in RF3MM, the second is left out.",)


def test_ddd_widths_are_in_mm_where_the_heading_says_so():
    (curve,) = read("a.ddd", DDD.replace("FWHM1[g/cm**2]", "FWHM1[mm]")).curves
    assert curve.sigma_mm == pytest.approx([0, 0.1, 0.2], abs=1e-5)


def test_a_negative_ddd_width_is_no_scatter_and_is_named():
    data = read("a.ddd", DDD.replace("0.23548", "-0.2"))
    assert data.curves[0].sigma_mm[1] == 0 and "Negative widths" in data.notes[0]


@pytest.mark.parametrize(
    "text",
    [DDD.replace("\n", "\r\n"), DDD.replace("\n", "\n\n\t"), DDD.upper(), DDD.replace("# ", "  "), DDD + "\x1a"],
)
def test_the_layout_of_a_ddd_file_does_not_matter(text):
    assert list(read("a.DDD", text).curves[0].dose_mev_cm2_per_g) == [160, 750, 40]


@pytest.mark.parametrize(
    ("name", "particle"),
    [("C", CARBON), ("12C6", CARBON), ("1H", PROTON), ("20Ne", Particle.of(10, 20)), ("3He2", Particle.of(2, 3))],
)
def test_trips_names_of_projectiles_are_known(name, particle):
    assert read("a.ddd", DDD.replace("12C", name)).particle == particle


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("!filetype    ddd", "!filetype spc", "line 1: the file type is not ddd"),
        ("12C", "12X", "no known particle"),
        ("!material    H2O", "!material PMMA", "line 5: the material is not H2O"),
        ("!density     1", "!density 1.19", "line 7: the density"),
        ("!energy      200\n", "", "no !energy line"),
        ("!energy      200", "!energy", "line 8: the energy is empty"),
        ("!energy      200", "!energy -200", "energy of -200 MeV is out of range"),
        ("!ddd\n", "", "no !ddd line"),
        ("0.5 3\n", "0.5 3\n" + DDD, "line 14: a second !filetype"),
        ("40 0.47096 0.5 3\n", "4", "line 13: 2 columns after rows of 5"),
        ("7.5e2", "nan", "line 12: the dose"),
        ("7.5e2", "1e999", "dose that is out of range, at its point 2"),
        ("7.5e2", "-750", "dose that is out of range, at its point 2"),
        ("9.5 40", "8.5 40", "rising order"),
    ],
)
def test_a_bad_ddd_file_is_refused_with_its_name_and_cause(old, new, words):
    with pytest.raises(OptionError, match=rf"^RF3MM.b\.ddd: .*{words}"):
        read_depth_data(folder(a=DDD.replace("200\n", "190\n"), b=DDD.replace(old, new)))


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ({}, "holds no .ddd files"),
        ({"a": DDD, "b": DDD}, "has two curves for 200 MeV"),
        ({"a": DDD, "b": DDD.replace("12C", "16O")}, "mixes carbon and oxygen"),
    ],
)
def test_a_folder_must_hold_one_particle_and_each_energy_once(texts, words):
    with pytest.raises(OptionError, match=f"^RF3MM: {words}"):
        read_depth_data(folder(**texts))


def test_a_csv_tables_units_are_converted_or_named_as_assumed():
    data = read("t.csv", "Energy,Depth [cm],Dose [MeV/mm],Sigma [mm]\n100,0,0.7,0\n100,7.7,2.9,2\n100,8.5,0,2")
    assert (data.curves[0].peak_mm, data.curves[0].dose_mev_cm2_per_g.max()) == (77, 29)
    assert data.notes == ('t.csv gives no unit for "Energy"; MeV is assumed.',)


def test_what_is_left_empty_is_not_stated():
    assert read("a.ddd", DDD.replace("12C", "").replace("H2O", "").replace("     1\n", "\n")).particle is None
    assert read("t.csv", "\n".join(["# particle:", HEADER, *ROWS])).particle is None
