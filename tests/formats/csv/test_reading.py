from pathlib import Path

import pytest
from builders import PATIENT_NAME, beam, ion_plan, listing, save, scattered
from text_plans import CLEAN, FORMS, HEADER, ROWS, table, with_decimal_commas

from scanpath_cli import ReadOptions, read_plan

EXPECTED = [(150.5, [[0, -2.5], [30, -2.5], [10, -2.5], [20, -2.5]], [1.25, 2, 3, 1234.5]), (140, [[5, 5]], [0.5])]


ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"]


def contents(path, **options):
    layers = read_plan(path, ReadOptions(**options)).layers
    return [(layer.energy_mev, layer.xy_mm.tolist(), layer.weights.tolist()) for layer in layers]


def write(text, encoding="utf-8"):
    Path("plan.csv").write_bytes(text.encode(encoding))
    return "plan.csv"


@pytest.mark.parametrize(
    ("form", "encoding"), [(form, "utf-8") for form in FORMS] + [("extra columns", name) for name in ENCODINGS]
)
def test_every_form_reads_like_the_clean_file_and_keeps_its_rows(cli, form, encoding):
    path = write(FORMS[form], encoding)
    assert contents(path) == EXPECTED
    assert cli("optimize", path, "--json", "--pin", "first").json["length_after_mm"] == 30
    output = Path("plan.optimized.csv").read_bytes().decode(encoding)
    assert sorted(output.splitlines()) == sorted(FORMS[form].splitlines())
    assert contents("plan.optimized.csv")[0][2] == [1.25, 3, 1234.5, 2]


@pytest.mark.parametrize("separator", [",", ";", " ", "\t"])
@pytest.mark.parametrize("title", ["", "Energie,Quer,Hoch,Gewicht\n"])
def test_columns_names_what_the_file_does_not(cli, separator, title):
    path = write((title + "\n".join(ROWS)).replace(",", separator))
    cli("optimize", path).refused("--columns")
    assert contents(path, columns="energy,x_mm,y_mm,mu") == EXPECTED
    assert contents(path, columns="energy,x_cm,y_cm,-")[1] == (140, [[50, 50]], [1])


def test_columns_with_decimal_commas_between_spaces():
    assert contents(write(with_decimal_commas(" ").split("\n", 1)[1]), columns=HEADER) == EXPECTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", ["empty"]),
        (HEADER, ["no spots"]),
        (CLEAN.replace(",30,", ",nan,"), ["line 3", "x is 'nan'"]),
        (CLEAN.replace(",30,", ",1e999,"), ["line 3", "finite"]),
        (CLEAN.replace(",30,", ",,"), ["line 3", "x is empty"]),
        (CLEAN.replace(",30,", ",3_0,"), ["line 3"]),
        (CLEAN.replace(",30,", f",{PATIENT_NAME},"), ["line 3", "x is text"]),
        (CLEAN.replace("140,", "#N/A,"), ["line 6", "energy"]),
        (CLEAN.replace(",3\n", ",-3\n"), ["line 4", "negative"]),
        (CLEAN + "742,65,-5,1241.25", ["line 7", "sum of"]),
        (CLEAN[:-7], ["line 6", "2 cells"]),
        (CLEAN + "\0" * 512, ["line 7", "NUL"]),
        (CLEAN.replace(",2\n", ",2\0\n"), ["line 3", "NUL"]),
        (CLEAN.replace(".", ","), ["line 2", "decimal commas"]),
        (CLEAN.replace(ROWS[2], "Field two\n" + ROWS[2]), ["line 4", "text among"]),
        (CLEAN.replace(",2\n", ',"2\n'), ["line 3", "quote"]),
        (CLEAN.replace(",", ";").replace("1.25", "1,25"), ["line 2", "decimal comma"]),
        ("energy;x;y;np\n100;1;1;1,234\n", ["line 2", "--decimal"]),
        ("energy;x;y;np\n100;1;1;1.234\n", ["line 2", "--decimal"]),
        (CLEAN.replace("x_mm", "x [inch]"), ["line 1", "unit of x"]),
        (CLEAN.replace("x_mm,y_mm", "x_cm,y"), ["line 1", "only one"]),
        (CLEAN.replace("energy_mev", "depth"), ["line 1", "no energy"]),
        (CLEAN.replace("weight", "weight,x_cm"), ["line 1", "both name x"]),
        (f"id,{HEADER}\n#1,{ROWS[0]}\n", ["line 2", "comment or a spot"]),
    ],
)
def test_doubt_is_refused_with_line_and_cause(cli, text, words):
    run = cli("optimize", write(text))
    run.refused("plan.csv", *words)
    assert PATIENT_NAME not in run.err and listing() == ["plan.csv"]


def test_decimal_settles_the_doubt():
    path = write("energy;x;y;np\n100;1;1;1,234\n")
    assert [contents(path, decimal=mark)[0][2] for mark in ",."] == [[1.234], [1234]]


def test_assumed_units_and_code_pages_get_a_warning():
    assert "x in mm" in read_plan(write(CLEAN.replace("_mm", ""))).warnings[0]
    path = write(table(f"field,{HEADER}", lambda *cells: ",".join(["Поле", *cells])), "cp1251")
    assert "--encoding" in read_plan(path).warnings[0]
    assert read_plan(path, ReadOptions(encoding="cp1251")).beams[0].name == "Поле"


def test_beam_layer_and_angle_columns_part_layers():
    rows = ["A,1,0,100,0,0,1", "A,2,0,100,1,0,1", "B,2,0,100,2,0,1", "B,2,90,100,3,0,1"]
    plan = read_plan(write("\n".join([f"Field,Layer,Gantry,{HEADER}", *rows])))
    assert [(beam.number, beam.name, len(beam.layers)) for beam in plan.beams] == [(1, "A", 2), (2, "B", 2)]


def test_scattered_rows_need_the_flag(cli):
    path = write("\n".join([HEADER, *(f"{100 + i % 2},{i * 7 % 10},0,{i + 1}" for i in range(10))]))
    cli("optimize", path).refused("line 4", "not grouped", "--group-rows")
    assert cli("optimize", path, "--group-rows").status == 0
    assert [(energy, len(xy)) for energy, xy, _ in contents("plan.optimized.csv")] == [(100, 5), (101, 5)]
    assert cli("verify", path, "plan.optimized.csv", "--group-rows").status == 0


def test_a_whole_layer_that_comes_again_stays_a_layer_of_its_own():
    plan = read_plan(write(CLEAN + "\n".join(ROWS[:4])))
    assert len(plan.layers) == 3 and "--group-rows" in plan.warnings[0]


def test_convert_keeps_every_spot_and_layer(cli):
    plan = ion_plan(beam([scattered(5) / 3, scattered(6) / 7]), beam(number=4))
    for point in plan.IonBeamSequence[0].IonControlPointSequence:
        point.NominalBeamEnergy, point.NumberOfPaintings = 100, 2
    assert cli("convert", save(plan), "spots.csv").status == 0
    assert Path("spots.csv").read_text().startswith(f"beam,layer,{HEADER},paintings,")
    assert contents("spots.csv") == contents("plan.dcm")
    assert [layer.paintings for layer in read_plan("spots.csv").layers] == [2, 2, 1, 1]
    assert cli("convert", write(CLEAN), "-").out.startswith(HEADER + "\n150.5,0.0,-2.5,1.25\n")
    cli("convert", "plan.dcm", "spots.csv").refused("--force")
