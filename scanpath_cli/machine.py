"""Scanning speeds, intensity and switch time of a treatment machine: presets and TOML files."""

import os
from dataclasses import MISSING, dataclass, fields, replace
from pathlib import Path
from typing import Any

from scanpath_cli.errors import OptionError
from scanpath_cli.tomlfile import read_toml

FORMAT_VERSION = 1
_TEXTS = ("name", "source")
_MAY_BE_ZERO = (
    "layer_switch_s",
    "layer_switch_down_s",
    "layer_switch_up_s",
    "spot_delay_s",
    "beam_off_above_mm",
    "min_spot_time_s",
    "spill_pause_s",
)
_LEAST, _MOST = 1e-6, 1e20


@dataclass(frozen=True, kw_only=True)
class Machine:
    """How a machine delivers a layer. Its fields are the keys of a machine file; a wrong one raises `OptionError`.

    x and y are DICOM's axes, at the isocentre.

        Machine(name="Room 2", speed_x_m_per_s=6, speed_y_m_per_s=20, beam_off_above_mm=15)
    """

    name: str
    speed_x_m_per_s: float
    speed_y_m_per_s: float
    layer_switch_s: float = 1.0
    beam_on_between_spots: bool = True
    spot_delay_s: float = 0.0  # added to each move that is made with the beam off
    protons_per_s: float | None = None
    ions_per_s: float | None = None
    mu_per_s: float | None = None
    source: str = ""
    beam_off_above_mm: float | None = None
    layer_switch_down_s: float | None = None  # to a lower energy
    layer_switch_up_s: float | None = None
    min_spot_time_s: float = 0.0
    spill_particles: float | None = None
    spill_length_s: float | None = None
    spill_pause_s: float = 0.0

    def __post_init__(self) -> None:
        values = vars(self)
        for field in fields(self):
            left_out = values[field.name] is None and field.default is None
            if not left_out:
                _check_value(field.name, values[field.name])
        if self.beam_off_above_mm is not None and not self.beam_on_between_spots:
            raise OptionError("beam_off_above_mm needs beam_on_between_spots = true. Remove one of them.")
        if self.spot_delay_s and self.beam_on_between_spots and self.beam_off_above_mm is None:
            raise OptionError("spot_delay_s needs beam_on_between_spots = false, or beam_off_above_mm.")
        if self.has_spills and not self.spill_pause_s:
            raise OptionError("a spill needs its pause. Add a line such as spill_pause_s = 2.")
        if self.spill_pause_s and not self.has_spills:
            raise OptionError("spill_pause_s needs spill_particles or spill_length_s.")

    @property
    def has_spills(self) -> bool:
        return self.spill_particles is not None or self.spill_length_s is not None

    def switch_s(self, from_mev: float | None, to_mev: float | None) -> float:
        """The time between two layers. Equal or unknown energies take `layer_switch_s`."""
        if from_mev is not None and to_mev is not None:
            if to_mev < from_mev and self.layer_switch_down_s is not None:
                return self.layer_switch_down_s
            if to_mev > from_mev and self.layer_switch_up_s is not None:
                return self.layer_switch_up_s
        return self.layer_switch_s

    @property
    def fastest_m_per_s(self) -> float:
        return max(self.speed_x_m_per_s, self.speed_y_m_per_s)


def _check_value(key: str, value: object) -> None:
    if key in _TEXTS:
        if not isinstance(value, str):
            raise OptionError(f"{key} must be text in quotes.")
    elif key == "beam_on_between_spots":
        if not isinstance(value, bool):
            raise OptionError(f"{key} must be true or false.")
    else:
        least = 0 if key in _MAY_BE_ZERO else _LEAST
        if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value < _MOST:
            raise OptionError(f"{key} must be a number {'above' if least else 'from'} 0.")


_CNAO = Machine(
    name="cnao",
    speed_x_m_per_s=20.0,
    speed_y_m_per_s=20.0,
    layer_switch_s=1.0,
    protons_per_s=1e10,
    ions_per_s=4e8,
    source="Pardo 2009, doi:10.1118/1.3121506",
)
PRESETS = {
    "cnao": _CNAO,
    "cyclotron": replace(_CNAO, name="cyclotron", layer_switch_s=0.2),
    "hitachi": Machine(
        name="hitachi",
        speed_x_m_per_s=5.9,
        speed_y_m_per_s=19.3,
        layer_switch_s=1.91,
        beam_on_between_spots=False,
        spot_delay_s=1.93e-3,
        mu_per_s=8.7,
        source="Shen 2017, doi:10.1002/mp.12504",
    ),
}


def load_machine(name_or_file: "str | os.PathLike[str] | Machine") -> Machine:
    """A preset by name, or the machine that a TOML file describes."""
    if isinstance(name_or_file, Machine):
        return name_or_file
    if str(name_or_file).lower() in PRESETS:
        return PRESETS[str(name_or_file).lower()]
    path = Path(name_or_file)
    if not path.exists():
        raise OptionError(f"{path}: no such machine. Give one of {', '.join(PRESETS)}, or a TOML file.")
    values: dict[str, Any] = {"name": path.stem, **read_toml(path)}
    if values.pop("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise OptionError(f"{path}: this release reads format_version {FORMAT_VERSION}. Upgrade scanpath.")
    keys = [field.name for field in fields(Machine)]
    for key in values:
        if key not in keys:
            raise OptionError(f"{path}: unknown key {key!r}. The keys are {', '.join(keys)}.")
    for field in fields(Machine):
        if field.default is MISSING and field.name not in values:
            raise OptionError(f"{path}: {field.name} is missing. Add a line such as {field.name} = 20.")
    try:
        return Machine(**values)
    except OptionError as error:
        raise OptionError(f"{path}: {error}") from None
