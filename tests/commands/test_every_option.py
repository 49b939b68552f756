"""Every declared option changes the result that it should. A new option fails here until it is listed."""

from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from builders import beam, ion_plan, item, points_of, save, scattered
from depth_tables import write_depth_table

from scanpath_cli import ClassicOptions, EvaluateOptions, Options, ReadOptions
from scanpath_cli.options import Objective
from scanpath_cli.options.declare import declared

EVALUATE = "evaluate a.dcm --effort fast --voxel 4"
MOVING = f"{EVALUATE} --motion-x 6 --intensity 1e9"
RATE = f"{EVALUATE} --dose-rate --dose-threshold 0.5 --dose-rate-threshold 30"
CLASSIC = "optimize a.dcm --method classic --start random --max-steps 8 --moves-per-spot 5"
DOSE = "optimize a.dcm --objective dose --effort fast --voxel 4"
FLASH = "optimize flash.dcm --objective dose-rate --effort fast --voxel 5 --dose-threshold 0.5 --dose-rate-threshold 9"
BREATHING = (
    "optimize rows.csv --objective interplay --effort fast --voxel 4 --motion-y 10 --intensity 1e9 --machine slow.toml"
)
ORDER, REFUSAL = "the order", "whether it is refused"
ERROR, INTERPLAY = "results.0.max_local_difference_percent", "results.0.interplay_rms_percent"
GAMMA, MEDIAN_RATE = "results.0.gamma_mean", "results.0.dose_rate_median_gy_per_s"
PARTICLES, VOLUME = "beams.0.particles", "results.0.dose_rate_volume_cm3"

# A run, the option that is added to it, and the field of its JSON that must then differ.
EFFECTS = [
    ("optimize large.csv --effort fast", "--seed 1", ORDER),
    ("optimize large.csv", "--effort fast", ORDER),
    # These spots have one shortest path, so only the second stage can tell the efforts apart.
    (DOSE.replace("a.dcm", "off_grid.csv"), "--effort normal", ORDER),
    (FLASH, "--effort normal", ORDER),
    (DOSE, "--seed 1", ORDER),
    (FLASH, "--seed 1", ORDER),
    ("optimize a.dcm", "--method zigzag", ORDER),
    *(
        ("optimize a.dcm --effort fast --machine uneven.toml", f"--objective {each}", ORDER)
        for each in ("chebyshev", "time", "dose")
    ),
    (FLASH, "--objective length", ORDER),
    ("optimize a.dcm --objective time", "--machine hitachi", ORDER),
    (DOSE, "--machine uneven.toml", ORDER),
    ("optimize a.dcm", "--pin both", ORDER),
    ("optimize a.dcm", "--certify", "lower_bound_mm"),
    ("optimize a.dcm", "--min-gain 99", "changed"),
    ("optimize a.dcm --intensity 1e5", "--only-better", "changed"),
    ("optimize a.dcm", "--label New", "label_status"),
    (CLASSIC, "--start nearest", ORDER),
    (CLASSIC, "--temperature 20", ORDER),
    (f"{CLASSIC} --temperature 20", "--cooling 0.2", ORDER),
    (CLASSIC, "--moves-per-spot 1", ORDER),
    (CLASSIC, "--segment-fraction 0.1", ORDER),
    (CLASSIC, "--segment-size 2", ORDER),
    (f"{CLASSIC} --max-steps 50 --moves-per-spot 1", "--patience 1", ORDER),
    (CLASSIC, "--max-steps 1", ORDER),
    (EVALUATE, "--intensity 1e9", ERROR),
    (DOSE, "--intensity 1e11", ORDER),
    (EVALUATE, "--current 1", ERROR),
    (EVALUATE, "--repaint 3", ERROR),
    (EVALUATE, "--no-worse", "no_worse"),
    (EVALUATE, "--zigzag", "results.2.order"),
    (EVALUATE, "--particle helium", PARTICLES),
    (EVALUATE, "--spot-fwhm 15", ERROR),
    (EVALUATE, "--depth-table helium.csv --depth-table-particle proton", PARTICLES),
    (f"{EVALUATE} --depth-table helium.csv", "--depth-table-particle proton", PARTICLES),
    (EVALUATE, "--isocentre-depth 300", PARTICLES),
    (EVALUATE, "--calibration per_mu.csv", PARTICLES),
    (EVALUATE, "--particles-per-mu 1e8", PARTICLES),
    (EVALUATE, "--particles-per-spot 1e8", PARTICLES),
    (EVALUATE, "--dose 1", PARTICLES),
    (f"{EVALUATE} --particles-per-mu 1e8", "--fraction-group 2", PARTICLES),
    (BREATHING, "--max-slowdown 0", ORDER),
    (BREATHING, "--effort normal", ORDER),
    (BREATHING, "--seed 1", ORDER),
    (BREATHING, "--period 2", ORDER),
    (BREATHING, "--motion-x 8", ORDER),
    (MOVING, "--motion-x 9", INTERPLAY),
    (MOVING, "--motion-y 9", INTERPLAY),
    (f"{EVALUATE} --motion-si 6", "--motion-si 9", INTERPLAY),
    (f"{EVALUATE} --motion-si 6", "--motion-ap 9", INTERPLAY),
    (f"{EVALUATE} --motion-si 6", "--motion-lr 9", "beams.0.motion_along_beam_mm"),
    (MOVING, "--breathing irregular", INTERPLAY),
    (MOVING, "--motion-trace breaths.csv", INTERPLAY),
    (MOVING, "--period 1", INTERPLAY),
    (MOVING, "--phases 3", INTERPLAY),
    (EVALUATE, "--voxel 3", "beams.0.grid_zyx"),
    (EVALUATE, "--gamma interpolated", GAMMA),
    (EVALUATE, "--gamma-dose 1", GAMMA),
    (EVALUATE, "--gamma-distance 15", GAMMA),
    (EVALUATE, "--cutoff 50", GAMMA),
    (f"{EVALUATE} --tolerance 2", "--tolerance 1", "beams.0.intensity_limits.0.intensity_per_s"),
    (f"{EVALUATE} --min-pass-rate 0 --intensity 1e12", "--min-pass-rate 100", "passed"),
    (f"{EVALUATE} --layer 1 --plot shown.png", "--layer 2", "shown.png"),
    (f"{EVALUATE} --dose 20", "--dose-rate", MEDIAN_RATE),
    (RATE, "--dose-rate-threshold 0.5", "results.0.dose_rate_coverage_percent"),
    (FLASH, "--dose-rate-threshold 14", ORDER),
    (RATE, "--dose-threshold 1", VOLUME),
    (RATE, "--dose-margin 0.2", MEDIAN_RATE),
    (RATE, "--dose-rate-percentile 50", MEDIAN_RATE),
    (RATE, "--depth-range 0,20", VOLUME),
    (RATE, "--region 0,0,9", VOLUME),
    ("info bare.csv --columns energy_mev,x_mm,y_mm,mu", "--columns energy_mev,x_cm,y_cm,mu", "length_mm"),
    ("info named.csv --encoding cp1252", "--encoding cp1251", "beams.0.name"),
    ("info unclear.csv --decimal .", "--decimal ,", "length_mm"),
    ("info mixed.csv", "--group-rows", REFUSAL),
    ("optimize forbidden.dcm", "--override-not-allowed", "left_alone"),
]


@pytest.fixture(autouse=True)
def inputs(in_empty_folder):
    groups = [
        item(
            FractionGroupNumber=number, ReferencedBeamSequence=[item(ReferencedBeamNumber=1, BeamMeterset=50 * number)]
        )
        for number in (1, 2)
    ]
    field = beam([2 * scattered(40, 1), 2 * scattered(30, 2)], VirtualSourceAxisDistances=[2000, 2000])
    save(plan := ion_plan(field, FractionGroupSequence=groups), "a.dcm")
    points_of(plan)[0].ScanSpotReorderingAllowed = "NOT ALLOWED"
    plan.IonBeamSequence.append(beam(number=2))
    save(plan, "forbidden.dcm")
    save(ion_plan(beam([(2 * scattered(30, 1), np.ones(30))])), "flash.dcm")
    header = "energy_mev,x_mm,y_mm,mu\n"
    off_grid = sorted(enumerate(np.random.default_rng(0).uniform(0, 25, (60, 2))), key=lambda spot: spot[0] % 3)
    texts = {
        "large.csv": header + "".join(f"100,{x},{y},1\n" for x, y in scattered(600)),
        "off_grid.csv": header + "".join(f"{100 - n % 3 * 3},{x},{y},1\n" for n, (x, y) in off_grid),
        "bare.csv": "100,0,0,1\n100,9,0,1\n",
        "named.csv": f"beam_name,{header}Ü,100,0,0,1\n",
        "unclear.csv": header.replace(",", ";") + "100;0;0;1\n100;1,250;0;1\n",
        "mixed.csv": f"{header}100,0,0,1\n90,0,0,1\n100,5,0,1\n",
        "per_mu.csv": "nominal_mev,protons_per_mu\n50,1e8\n200,2e8\n",
        "breaths.csv": "time_s,depth\n" + "".join(f"{n / 10},{np.sin(n / 10) ** 4}\n" for n in range(200)),
        "rows.csv": header + "".join(f"100,{5 * x},{5 * y},1\n" for y in range(8) for x in range(8)),
        "slow.toml": "speed_x_m_per_s = 1\nspeed_y_m_per_s = 1\nbeam_on_between_spots = false\n",
        "uneven.toml": "speed_x_m_per_s = 3\nspeed_y_m_per_s = 20\n",
    }
    for name, text in texts.items():
        Path(name).write_text(text, "cp1252")


def outcome(cli, arguments, where):
    command, *_ = words = arguments.split()
    run = cli(*words, "--json", *["--force"] * (command != "info"), *["-o", "new"] * (command == "optimize"))
    if where == REFUSAL:
        return run.status
    assert run.status < 2, run.err
    if where == ORDER:
        cli("convert", "new", "order.csv", "--force")
        return Path("order.csv").read_text()
    if Path(where).exists():
        return Path(where).read_bytes()
    try:
        return reduce(lambda part, key: part[int(key) if key.isdigit() else key], where.split("."), run.json)
    except LookupError:
        return None


@pytest.mark.parametrize(("run", "added", "where"), EFFECTS)
def test_an_option_changes_its_result(cli, run, added, where):
    if "helium.csv" in run + added:
        table = write_depth_table("helium.csv", [90, 110], "helium")
        table.write_text(table.read_text().partition("\n")[2])
    assert outcome(cli, run, where) != outcome(cli, f"{run} {added}", where)


def test_every_option_is_listed():
    kinds = Options, ClassicOptions, EvaluateOptions, ReadOptions
    assert {flag.name for kind in kinds for _, flag in declared(kind)} == {added.split()[0] for _, added, _ in EFFECTS}


@pytest.mark.parametrize("objective", Objective)
def test_every_objective_keeps_pinned_ends(cli, objective):
    def ends(*flags):
        rows = outcome(cli, f"{FLASH} --motion-y 6 --objective {objective} {' '.join(flags)}", ORDER).splitlines()
        return [row for row in rows if row[0].isdigit()]

    given, free, pinned = ends("--min-gain 100"), ends(), ends("--pin both")
    assert pinned != given and (pinned[0], pinned[-1]) == (given[0], given[-1]) != (free[0], free[-1])


@pytest.mark.parametrize("flag", ["--intensity", "--repaint"])
def test_each_of_several_settings_gives_what_it_gives_alone(cli, flag):
    def results(*values):
        flags = "--motion-x 6 --dose-rate --dose-threshold 0.5 " + " ".join(f"{flag} {value}" for value in values)
        return outcome(cli, f"{EVALUATE} {flags}", "results")

    first, second = (1e9, 3e9) if flag == "--intensity" else (1, 2)
    assert results(first, second) == results(first) + results(second)
