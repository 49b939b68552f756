"""The depth doses in a matRad or pyRadPlan machine file."""

from pathlib import Path

import numpy as np

from scanpath_cli.errors import PlanError
from scanpath_cli.files import errors_about, read_input
from scanpath_cli.formats.depth.data import DepthData, SampledCurve, only_particle
from scanpath_cli.formats.depth.matlab import Struct, read_structs
from scanpath_cli.particles import Particle
from scanpath_cli.plan import Floats

# Where Z is a struct, it holds a fit of Gaussians, and the table that was fitted under one of two names.
_DOSE_FIELDS = ("Z", "Z.profileORG", "Z.doseORG")
_DATA_FIELDS = ("energy", "depths", *_DOSE_FIELDS, "offset", "sigma", "sigma1", "sigmaMulti")
_NOT_IONS = ("photons", "vhee", "electrons", "brachy")


def read_machine(path: Path) -> DepthData:
    """Raises OptionError if the file is no proton or ion machine, or the `matrad` extra is missing."""
    with errors_about(path):
        parts = read_structs(read_input(path), "machine", {"meta": ("radiationMode",), "data": _DATA_FIELDS})
        particle = _particle(parts["meta"])
        curves = [_curve(entry, number) for number, entry in enumerate(parts["data"], 1)]
        notes = [f"Only depth doses and scatter are taken from {path.name}, not its spot sizes or biological data."]
        if any("sigma1" in entry or "sigmaMulti" in entry for entry in parts["data"]):
            notes.append(f"The wide lateral Gaussians in {path.name} are left out.")
        return DepthData.of(path, curves, particle, notes)


def _particle(meta: list[Struct]) -> Particle | None:
    mode = meta[0].get("radiationMode") if meta else None
    if not isinstance(mode, str):
        return None
    if mode.lower() in _NOT_IONS:
        raise PlanError(f"is a machine for {mode}. Give one for protons or ions.")
    return only_particle([mode])


def _curve(entry: Struct, number: int) -> SampledCurve:
    def values(name: str) -> Floats:
        found = entry.get(name)
        if not isinstance(found, np.ndarray):
            raise PlanError(f"machine.data({number}) has no numbers in {name}. Give a machine with tabulated doses.")
        return found

    def scalar(name: str) -> float:
        if values(name).size != 1:
            raise PlanError(f"machine.data({number}).{name} is not one number. Correct it.")
        return float(values(name).item())

    # The offset moves a curve deeper; material in the beam line makes it negative.
    depth_mm = values("depths") + (scalar("offset") if "offset" in entry else 0.0)
    if "sigma" in entry:
        sigma_mm = values("sigma")
    elif "sigma1" in entry:
        sigma_mm = values("sigma1")
    elif "sigmaMulti" in entry:
        widths_mm = np.atleast_2d(values("sigmaMulti"))
        sigma_mm = widths_mm[:, 0] if len(widths_mm) == depth_mm.size else widths_mm[0]
    else:
        sigma_mm = None
    dose_field = next((name for name in _DOSE_FIELDS if name in entry), "Z or Z.profileORG")
    return SampledCurve(scalar("energy"), depth_mm, values(dose_field), sigma_mm)
