"""The built-in depth doses against reference tables and Monte Carlo."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import argument_parser, print_machine, print_table
from depth_reference import (
    ISOCENTRE_DEPTH_MM,
    SIMULATED_PROTON_MEV,
    field_errors,
    reference_curves,
    table_errors,
    worst,
)

from scanpath_cli.delivery.depth import builtin_curve
from scanpath_cli.delivery.depth.species import SPECIES
from scanpath_cli.particles import PROTON


def table_rows(folder: Path | None) -> Iterator[list[object]]:
    for particle in SPECIES:
        for fitted in (True, False):
            references = reference_curves(folder, particle, fitted)
            if not references:
                continue
            distal_mm, *doses, tail = zip(*(table_errors(particle, each) for each in references), strict=True)
            yield [
                particle,
                f"{len(references)} {'fitted' if fitted else 'left out'}",
                f"{min(distal_mm):+.1f} to {max(distal_mm):+.1f} mm",
                *(f"{worst(percent):+.1f}%" for percent in doses),
                "" if particle == PROTON else f"{worst(tail):+.1f}%",
            ]


def deepest_proton_rows(folder: Path | None) -> Iterator[list[object]]:
    references = reference_curves(folder, PROTON, True) + reference_curves(folder, PROTON, False)
    if not references:
        return
    by_label = {reference.energy_mev: reference for reference in references}
    for label_mev, simulated_mev in SIMULATED_PROTON_MEV.items():
        at_label, at_simulated = (table_errors(PROTON, by_label[label_mev], mev) for mev in (label_mev, simulated_mev))
        yield [label_mev, f"{at_label.distal_80_mm:+.1f} mm", simulated_mev, f"{at_simulated.distal_80_mm:+.1f} mm"]


def field_rows(folder: Path | None) -> Iterator[list[object]]:
    for name, true_mm in ISOCENTRE_DEPTH_MM.items():
        for label, depth_mm in ((f"{true_mm:g} mm, given", true_mm), ("assumed", None)):
            if errors := field_errors(folder, name, depth_mm):
                distal_mm, rms_percent, surface_percent = errors
                yield [name, label, f"{distal_mm:+.1f} mm", f"{rms_percent:.1f}%", f"{surface_percent:+.1f}%"]


def time_rows() -> Iterator[list[object]]:
    energies_mev = np.linspace(80, 250, 2000).tolist()
    for particle in SPECIES:
        start_s = time.process_time()
        for energy_mev in energies_mev:
            builtin_curve(particle, energy_mev)
        yield [particle, f"{1000 * (time.process_time() - start_s) / len(energies_mev):.2f} ms"]


if __name__ == "__main__":
    folder = argument_parser(__doc__).parse_args().plans
    print_machine()
    headings = ["Particle", "Energies", "Distal 80%", "Entrance", "Plateau", "Peak height", "Tail"]
    print_table("Against the reference tables, at the worst energy and depth", headings, table_rows(folder))
    headings = ["Label, MeV", "Distal 80%", "Simulated, MeV", "Distal 80%"]
    print_table("The deepest proton curves", headings, deepest_proton_rows(folder))
    headings = ["Plan", "Isocentre depth", "Distal 80%", "RMS", "Surface"]
    print_table("Whole plans against Monte Carlo", headings, field_rows(folder))
    print_table("CPU time for one curve", ["Particle", "Time"], time_rows())
