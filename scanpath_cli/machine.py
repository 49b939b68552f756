"""Scanning speeds, intensity and switch time of a treatment machine: presets and TOML files."""

import os
from dataclasses import MISSING, dataclass, fields, replace
from pathlib import Path
from typing import Any

from scanpath_cli.errors import OptionError
from scanpath_cli.tomlfile import read_toml

FORMAT_VERSION = 1
_MAY_BE_ZERO = ("layer_switch_s", "spot_delay_s")


@dataclass(frozen=True, kw_only=True)
class Machine:
    """x and y are DICOM's axes, at the isocentre."""

    name: str
    speed_x_m_per_s: float
    speed_y_m_per_s: float
    layer_switch_s: float = 1.0
    beam_on_between_spots: bool = True
    spot_delay_s: float = 0.0  # added to each move where the beam is off between spots
    protons_per_s: float | None = None
    ions_per_s: float | None = None
    mu_per_s: float | None = None
    source: str = ""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type in (str, bool):
                if type(value) is not field.type:
                    wanted = "true or false" if field.type is bool else "text in quotes"
                    raise OptionError(f"{field.name} must be {wanted}.")
            elif value is not None or field.default is not None:
                least = 0 if field.name in _MAY_BE_ZERO else 1e-6
                number = isinstance(value, int | float) and not isinstance(value, bool)
                if not (number and least <= value < 1e20):
                    raise OptionError(f"{field.name} must be a number {'above' if least else 'from'} 0.")
        if self.spot_delay_s and self.beam_on_between_spots:
            raise OptionError("spot_delay_s needs beam_on_between_spots = false.")

    @property
    def fastest_m_per_s(self) -> float:
        return max(self.speed_x_m_per_s, self.speed_y_m_per_s)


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
