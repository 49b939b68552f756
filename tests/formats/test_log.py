"""Reading logs for `machines --fit`, and what the command refuses."""

import io
import sys
import tomllib
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from builders import PATIENT_ID, PATIENT_NAME, SAMPLES
from machine_logs import BEAM_OFF, deliver, field, write_log
from records import DATE, Listed, save_record, session

from scanpath_cli import ReadOptions
from scanpath_cli.formats.log import read_log
from scanpath_cli.plan import Unit

PLAIN = "layer,x_mm,y_mm,mu,time_s\n1,0,0,2,0.5\n1,10,0,3,0.625\n2,10,20,4,1.75\n"


def read(text, **options):
    Path("log.csv").write_text(text, "utf-8")
    return read_log(Path("log.csv"), ReadOptions(**options))


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "Energy (MeV);X [cm];Y [cm];MU;Start time (ms)\n150;0;0;2;500\n150;1;0;3;625\n140;1;2;4;1750\n",
        # Only the times show the decimal mark.
        "Layer;X;Y;MU;Zeit [s]\n1;0;0;2;0,500\n1;10;0;3;0,625\n2;10;20;4;1,750\n",
        "Room 2\nt\tlayer\tx\ty\tmu\n"
        "\u00b5s\t-\tmm\tmm\tMU\n5e5\t1\t0\t0\t2\n625e3\t1\t10\t0\t3\n175e4\t2\t10\t20\t4\n",
        "layer,x,y,mu,time,end_s,start_s\n1,0,0,2,9,9,0.5\n1,10,0,3,9,9,0.625\n2,10,20,4,9,9,1.75\n",
        "layer,x,y,mu,timestamp\n1,0,0,2,9:59:59.5\n1,10,0,3,09:59:59.625\n2,10,20,4,10:00:00.75\n",
        "layer,x,y,mu,Time\n1,0,0,2,2031-05-17 23:59:59.5\n1,10,0,3,2031-05-17T23:59:59.625\n"
        "2,10,20,4,2031-05-18 00:00:00.75\n",
        # Measured energies, and rows that are not in the order of their times.
        "layer,energy,x,y,mu,time_s\n2,140.1,10,20,4,1.75\n1,150.1,10,0,3,0.625\n1,149.9,0,0,2,0.5\n",
    ],
)
def test_headings_and_numbers_are_as_free_as_a_plans(text):
    log = read(text)
    first, second = log.layers
    assert (first.xy_mm.tolist(), second.xy_mm.tolist()) == ([[0, 0], [10, 0]], [[10, 20]])
    assert (first.metersets.tolist(), second.metersets.tolist(), log.units) == ([2, 3], [4], {Unit.MU})
    assert np.r_[first.start_s, second.start_s] - first.start_s[0] == pytest.approx([0, 0.125, 1.25])
    assert (first.continues_clock, second.continues_clock) == (False, True)


def test_columns_can_be_named():
    log = read("500 1 0 0 2\n625 1 1 0 3\n", columns="time_ms,layer,x_cm,y_cm,gp")
    assert (log.layers[0].start_s.tolist(), log.layers[0].metersets.tolist()) == ([0.5, 0.625], [2e9, 3e9])
    assert (log.units, log.particles) == ({Unit.NP}, {"proton"})


def test_a_time_with_no_unit_is_said_to_be_in_seconds():
    assert "read in seconds" in read(PLAIN.replace("time_s", "time")).warnings[0]


def test_a_layer_may_come_again_and_a_beam_starts_a_clock():
    rows = [("A", 1), ("a", 2), ("A", 1), ("B", 1)]
    log = read("beam,layer,x,y,mu,time_s\n" + "".join(f"{b},{n},0,0,1,{t}\n" for t, (b, n) in enumerate(rows)))
    assert [layer.continues_clock for layer in log.layers] == [False, True, True, False]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", ["--columns layer,x_mm,y_mm,mu,time_s"]),
        (PLAIN.partition("\n")[2], ["--columns layer,x_mm,y_mm,mu,time_s"]),
        (PLAIN.replace("time_s", "duration_s"), ["line 1", "time_s"]),
        (PLAIN.replace("layer", "time_ms"), ["line 1", "layer or energy"]),
        (PLAIN.replace("time_s", "time_s,t"), ["columns 5 and 6"]),
        (PLAIN.replace("time_s", "time (h)"), ["unit of the time"]),
        (PLAIN.replace("0.625", ""), ["line 3", "time is empty"]),
        (PLAIN.replace("0.625", "1e99"), ["line 3", "out of range"]),
        (PLAIN.replace("0.5", "17/05/2031 10:00"), ["line 2", "14:03:07.125"]),
        ("layer,x,y,mu,paintings,time_s\n1,0,0,1,2,0\n", ["paintings"]),
    ],
)
def test_a_bad_log_gets_one_message(cli, text, words):
    Path("log.csv").write_text(text)
    cli("machines", "--fit", "log.csv").refused("log.csv", *words)


def test_what_the_command_refuses(cli):
    Path("mu.csv").write_text(PLAIN)
    Path("protons.csv").write_text(PLAIN.replace("mu", "protons"))
    Path("ions.csv").write_text(PLAIN.replace("mu", "ions"))
    cli("machines", "--fit").refused("needs a log")
    cli("machines", "mu.csv", "ions.csv").refused("--fit")
    cli("machines", "--fit", "mu.csv", "./mu.csv").refused("twice")
    cli("machines", "--fit", "mu.csv", "protons.csv").refused("different units")
    cli("machines", "--fit", "ions.csv", "protons.csv").refused("species")
    cli("machines", "--fit", SAMPLES / "clusters.dcm").refused("this is a plan, which holds no times")
    untimed = save_record(session([Listed(0, 150, np.zeros((3, 2)), np.ones(3), np.arange(3))]))
    cli("machines", "--fit", untimed).refused("ScanSpotTimeOffset")
    assert "--decimal" in cli("machines", "cnao", "--decimal", ",").err


def timed_session(layers, has_clock=True, **fields):
    listed, times = [], []
    for index, spots in enumerate(layers):
        xy, mu = np.array([(spot.x_mm, spot.y_mm) for spot in spots]), np.array([spot.mu for spot in spots])
        opened_s = spots[0].time_s - 0.1 * (index % 3)
        offsets_s = [spot.time_s - opened_s for spot in spots]
        listed.append(Listed(2 * index, spots[0].energy_mev, xy, mu, np.arange(len(mu))).timed(offsets_s))
        for time_s in (opened_s, spots[-1].time_s + 0.01):
            times.append(f"{datetime(2031, 5, 17, 10) + timedelta(seconds=time_s * has_clock):%H%M%S.%f}")
    return session(listed, times=times, **fields)


def test_a_record_gives_its_machine_and_nothing_of_its_patient(cli):
    layers = field(1)
    deliver(layers, BEAM_OFF, 1)
    layers[3][40].x_mm = np.nan
    run = cli("machines", "--fit", save_record(timed_session(layers), name="Rossi_Maria.dcm"))
    values = tomllib.loads(run.out)
    assert {key: values[key] for key in BEAM_OFF} == pytest.approx(BEAM_OFF, rel=0.05)
    for private in (str(PATIENT_NAME), PATIENT_ID, DATE, "Rossi", "1.2.3"):
        assert private not in run.out + run.err


def test_a_record_names_its_species_and_may_have_no_clock():
    layers = field(1, side=3)
    deliver(layers, BEAM_OFF)
    beam = timed_session(layers, False, RadiationType="ION", RadiationAtomicNumber=6, RadiationMassNumber=12)
    log = read_log(Path(save_record(beam, PrimaryDosimeterUnit="NP")))
    assert (log.units, log.particles) == ({Unit.NP}, {"carbon"})
    assert not any(layer.continues_clock for layer in log.layers)


def test_a_csv_from_stdin_with_no_energies_or_unit_gives_nothing_of_its_patient(cli, monkeypatch):
    """A site's --columns are for its plans."""
    spots = deliver(field(1, range(160, 140, -5)), BEAM_OFF, 1)
    header = "# Rossi, Maria\nbeam,layer,x_mm,y_mm,weight,time"
    write_log(spots, header=header, row=lambda s: ["Rossi", s.layer, s.x_mm, s.y_mm, s.mu, s.time_s])
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("log.csv").read_bytes())))
    monkeypatch.setenv("SCANPATH_COLUMNS", "energy,x,y,mu")
    run = cli("machines", "--fit", "-")
    values = tomllib.loads(run.out)
    assert values["layer_switch_s"] == pytest.approx(1.91, rel=0.05)
    assert not {"layer_switch_down_s", "mu_per_s"} & values.keys()
    assert "Warning: log 1: No unit" in run.err and "Rossi" not in run.out + run.err
