"""Small plans in the text formats."""

from builders import PATIENT_ID, PATIENT_NAME

HEADER = "energy_mev,x_mm,y_mm,weight"


ROWS = ["150.5,0,-2.5,1.25", "150.5,30,-2.5,2", "150.5,10,-2.5,3", "150.5,20,-2.5,1234.5", "140,5,5,0.5"]


CLEAN = "\n".join([HEADER, *ROWS]) + "\n"


def table(header, row):
    return "\n".join([header, *(row(*line.split(",")) for line in ROWS)]) + "\n"


def with_decimal_commas(separator):
    return CLEAN.replace(",", separator).replace(".", ",")


FORMS = {
    "clean": CLEAN,
    "no last line end": CLEAN.rstrip(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 3),
    "dos end mark": CLEAN + "\x1a",
    "semicolon": CLEAN.replace(",", ";"),
    "tab": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": with_decimal_commas(";"),
    "decimal commas, tab": with_decimal_commas("\t"),
    "decimal commas, spaces": with_decimal_commas(" "),
    "decimal commas, quoted": table(HEADER, lambda *cells: ",".join(f'"{c.replace(".", ",")}"' for c in cells)),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands, european": with_decimal_commas(";").replace("1234", "1.234"),
    "unicode minus": CLEAN.replace("-", "\u2212"),
    "exponents": CLEAN.replace("30", "+3.0E+01"),
    "excel separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": f'Spots of {PATIENT_NAME}, "x and y\n,,,\n\n' + CLEAN,
    "comments": "# exported\n" + CLEAN.replace(ROWS[2], f'# a "note\n\n,,,\n{ROWS[2]}'),
    "commented header": "# " + CLEAN.replace(",", " "),
    "footer": CLEAN + "Total,,,1241.25\nEnd of file\n",
    "totals": table(f"field,{HEADER}", lambda *cells: ",".join(["A", *cells])) + "Total,742,65,-5,1241.25\n",
    "beam spelt two ways": table(f"field,{HEADER}", lambda *cells: ",".join(["Left", *cells])).replace(
        "Left", "LEFT", 1
    ),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "units row": CLEAN.replace(HEADER, "Energy,X,Y,Weight\n[MeV],[mm],[mm],[MU]"),
    "spaced headings": table("Energy (MeV)  X [mm]  Y [mm]  MU", lambda *cells: "  ".join(cells)),
    "other order": table("NP,Y_POS,X_POS,E", lambda e, x, y, w: f"{w},{y},{x},{e}"),
    "cm and GeV": table(
        "Energy (GeV),X [cm],y/cm,Weight", lambda e, x, y, w: f"{float(e) / 1e3},{float(x) / 10},{float(y) / 10},{w}"
    ),
    "extra columns": table(f"id,{HEADER},note", lambda e, x, y, w: f'é{x},{e},{x},{y},{w},"a, ""b""\nc{x}"'),
}


def pld(xs):
    elements = "".join(f"Element,{x}.0,1.50,0.0,0.0\nElement,{x}.0,1.50,0.{x + 1},0.0\n" for x in xs)
    return (
        f"Beam,{PATIENT_ID},{PATIENT_NAME},Z,Quux,Plan,B1,50.0,2.5,2\nLayer,Spot1,108.5,1.5,8\n{elements}"
        "Layer,3.0,100,1.0,2,4\nElement,1,1,0,0\nElement,1,1,1.0,0\n"
    )


def rst(xs):
    return (
        f"rstfile 20030630\npatient_id {PATIENT_ID}\nprojectile 12C\ncharge 6\nmass 12\nstereotacticcoordinates \n"
        "#submachines 2\nsubmachine# 91 229.76 2 3.7\n#particles 1 7 16\nstepsize 2 2\n#points 4\n"
        + "".join(f"{x}  -2 {x + 1}E+00\n" for x in xs)
        + "submachine# 90 227 2 3.8\n#particles 250 250 250\n#points 1\n0 0 250\n"
    )


GIVEN, SORTED = [0, 6, 2, 4], [0, 2, 4, 6]
