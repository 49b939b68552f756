"""Small plans in the text formats."""

import numpy as np
from builders import PATIENT_ID, PATIENT_NAME

from scanpath_cli import ReadOptions
from scanpath_cli.formats import parse_plan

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
        f"Beam,{PATIENT_ID},{PATIENT_NAME},Z,Quux,Plan,B1,52.0,2.6,2\nLayer,Spot1,108.5,1.6,8\n{elements}"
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


def gate_point(index, energy, rows, keys=""):
    return (
        f"####ControlPointIndex\n{index}\n####SpotTunnedID\n3.0\n####CumulativeMetersetWeight\n{index}\n"
        f"####Energy (MeV)\n{energy}\n{keys}####NbOfScannedSpots\n{len(rows)}\n####X Y Weight (mm and MU)\n"
        + "".join(f"{row}\n" for row in rows)
    )


def gate_plan(*points, total=18.5, keys=""):
    return (
        f"#TREATMENT-PLAN-DESCRIPTION\n#PlanName\n{PATIENT_ID}\n#NumberOfFractions\n1\n##FractionID\n1\n"
        f"##NumberOfFields\n1\n###FieldsID\n7\n#TotalMetersetWeightOfAllFields\n{total}\n\n#FIELD-DESCRIPTION\n"
        f"###FieldID\n7\n###FinalCumulativeMeterSetWeight\n{total}\n###GantryAngle (in degrees)\n-90\n"
        f"###PatientSupportAngle\n10\n###IsocenterPosition\n1\t2 3.5\n{keys}###NumberOfControlPoints\n{len(points)}\n"
        "\n#SPOTS-DESCRIPTION\n" + "".join(points)
    )


def gate(xs):
    """Its first layer is a pair of control points, as in DICOM."""
    return gate_plan(
        gate_point(0, 150.5, [f"{x}.0 -2  {x + 1}" for x in xs]),
        gate_point(1, 150.5, [f"{x} -2.0 0" for x in xs]),
        gate_point(2, 140, ["5 5 2.5"]),
    )


def xml(xs):
    """As matRad lays it out, but with one Voxel spelt in each way that XML allows."""
    spellings = {
        0: '<Voxel x="0" y="-2" particles="1e6"/>',
        2: "<Voxel particles='3e6' y='-2' x='2' />",
        4: '<Voxel x="4" y="-2" particles="5e6"></Voxel >',
        6: '<Voxel x = "&#54;"\n  y="-2" particles="7e6"/>',
    }
    first, *others = (spellings[x] for x in xs)
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<PTTxPlanMd5 md5="noMD5">\n<PTTxPlan><Beam uid="b">\n'
        f'<RstFormat>PT_2004</RstFormat><Patient id="{PATIENT_ID}" name="Zoë > {PATIENT_NAME}"/>\n'
        '<TxRoom name="3" projectile="ION" charge="6" mass="12" atomicNumber="6"/>\n'
        '<BAMS rippleFilter="3" rangeShifter="254" rangeShifterDistance="0"/>\n'
        '<TxTable roll="0" lateral="15" isocentricAngle="10"/><Gantry angle="90"/>\n'
        f'<IES number="0" energy="229.76" focus="6.5">\n {first}<!-- <Voxel x="9"/> -->\n '
        + "\n ".join(others)
        + '\n</IES>\n<IES number="1" energy="227" focus="6.6"><Voxel x="5" y="5" particles="250"/></IES>\n'
        "</Beam></PTTxPlan></PTTxPlanMd5>\n"
    )


def sobp(xs, header="*ENERGY(GEV) SigmaT0(GEV) X(CM) Y(CM) FWHMx(cm) FWHMy(cm) WEIGHT"):
    return f"{header}\n" + "".join(f"0.15 0.0008 0.{x} -0.2 0.7 0.9 {x + 1}e7\n" for x in xs)


def gigaprotons(xs):
    return (
        f"# patient_id {PATIENT_ID}\n# beam_name 1\n# gantry 90\n# couch_rotation 10\n# gigaproton_total 0.16\n"
        "# rows_total 4\n# E(MeV) X(mm) Y(mm) N(Gp)\n" + "".join(f"150.0\t  {x}.000\t -2.000\t0.0{x + 1}\n" for x in xs)
    )


def parsed(text, **options):
    return parse_plan(text.encode(), "plan", ReadOptions(**options))


def reasons(text):
    """For each layer, why its order must stay."""
    return [layer.keep_reason for layer in parsed(text).layers]


def facts(plan):
    """All that a plan states, in a form that can be compared."""

    def fields(record):
        return {name: np.asarray(value).tolist() if name in ("xy_mm", "weights") else value
                for name, value in vars(record).items() if name != "layers"}  # fmt: skip

    return [(fields(beam), [fields(layer) for layer in beam.layers]) for beam in plan.beams]
