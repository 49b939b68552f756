"""`--objective auto` picks by the plan's machine and by what is stated, and says why."""

from pathlib import Path

import pytest
from builders import beam, ion_plan, save

FAST = ("--effort", "fast", "--voxel", 4, "--json")
ROOMS = ("--machine-for", "A=hitachi", "--machine-for", "B=cyclotron")


@pytest.mark.parametrize(
    ("stated", "picked", "reason"),
    [
        (("--machine", "hitachi"), "time", "hitachi turns the beam off"),
        (("--machine", "cnao"), "dose", "cnao keeps the beam on"),
        (("--machine", "hitachi", "--motion-y", 8), "interplay", "the target moves"),
        (("--dose-rate", "--dose-threshold", 1), "dose-rate", "--dose-rate is given"),
        (("--particle", "Z=18 A=40"), "length", "not every beam has a 3D dose"),
    ],
)
def test_it_gives_the_plan_of_the_objective_that_it_names(cli, stated, picked, reason):
    auto, named = (
        cli("optimize", save(ion_plan()), "--objective", objective, *stated, *FAST, "--dry-run").json
        for objective in ("auto", picked)
    )
    assert auto["options"]["objective"] == picked and (auto["layers"], auto["verdict"]) == (
        named["layers"],
        named["verdict"],
    )
    assert f"auto picked {picked}, since" in auto["notes"][0] and reason in auto["notes"][0]


def test_evaluate_picks_alike(cli):
    document = cli("evaluate", save(ion_plan()), "--objective", "auto", "--machine", "hitachi", *FAST).json
    assert document["options"]["objective"] == "time" and "auto picked time" in " ".join(document["assumptions"])


def test_one_batch_serves_a_mixed_archive_and_then_rests(cli):
    def run(objective="auto"):
        documents = cli("optimize", "in", "-o", "out", "--objective", objective, *ROOMS, *FAST, "--jobs", 1).documents
        return [(document["status"], document.get("options", {}).get("objective")) for document in documents]

    for room in "AB":
        save(ion_plan(beam(TreatmentMachineName=room)), f"in/{room}.dcm")
    Path("in/C.csv").write_text("layer,x_mm,y_mm,mu\n1,0,0,1\n1,9,0,1\n1,4,0,1\n")
    assert run() == [("optimized", "time"), ("optimized", "dose"), ("optimized", "length")]
    assert run() == [("unchanged", "time"), ("unchanged", "dose"), ("unchanged", "length")]
    assert run("time")[0] == ("unchanged", "time")
    assert "auto picked dose" in cli("optimize", "in", "--dry-run", "--objective", "auto", *ROOMS, *FAST[:4]).out
