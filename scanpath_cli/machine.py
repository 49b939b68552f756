"""A treatment machine's speeds, intensity and timing: presets, TOML files, and which one a plan gets."""

import json
import os
import re
from collections.abc import Iterable
from dataclasses import MISSING, fields, replace
from enum import StrEnum
from pathlib import Path
from typing import Any, Self

from scanpath_cli.errors import OptionError
from scanpath_cli.frozen import frozen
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


class MoveShape(StrEnum):
    """The way from one spot to the next. Both take the same time."""

    STRAIGHT = "straight"
    # Each magnet runs at its full speed until its axis is there: a diagonal, then a stretch along one axis.
    HOCKEY_STICK = "hockey_stick"


@frozen(public=True, kw_only=True)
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
    move_shape: MoveShape = MoveShape.STRAIGHT
    lightest_spot_time_s: float | None = None  # sets each layer's intensity, up to the one that is stated
    # The least that it can give a spot in one painting. A plan that asks for less gets a warning.
    min_spot_mu: float | None = None
    min_spot_particles: float | None = None

    def __post_init__(self) -> None:
        values = vars(self)
        for field in fields(self):
            left_out = values[field.name] is None and field.default is None
            if not left_out:
                _check_value(field.name, values[field.name])
        object.__setattr__(self, "move_shape", MoveShape(self.move_shape))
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

    @property
    def bends_moves(self) -> bool:
        return self.move_shape is MoveShape.HOCKEY_STICK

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
    elif key == "move_shape":
        if value not in list(MoveShape):
            shapes = " or ".join(f'"{shape}"' for shape in MoveShape)
            raise OptionError(f"{key} must be {shapes}.")
    else:
        least = 0 if key in _MAY_BE_ZERO else _LEAST
        if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value < _MOST:
            remedy = ", with no quotes" if isinstance(value, str) else ""
            raise OptionError(f"{key} must be a number {'above' if least else 'from'} 0{remedy}.")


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
    "opentps": Machine(
        name="opentps",
        speed_x_m_per_s=8.0,
        speed_y_m_per_s=8.0,
        layer_switch_s=0.6,
        layer_switch_up_s=6.0,
        beam_on_between_spots=False,
        min_spot_time_s=250e-6,
        source="OpenTPS 3.0.1, SimpleBeamDeliveryTimings",
    ),
    "matrad": Machine(
        name="matrad",
        speed_x_m_per_s=10.0,
        speed_y_m_per_s=10.0,
        layer_switch_s=3.0,
        beam_on_between_spots=False,
        protons_per_s=4e8,
        ions_per_s=4e8,
        spill_particles=4e10,
        spill_pause_s=2.0,
        source="matRad, matRad_makeBixelTimeSeq.m",
    ),
}
# A copy, so that it can be told from the preset that someone has chosen.
DEFAULT_MACHINE = replace(_CNAO)


def load_machine(name_or_file: "str | os.PathLike[str] | Machine") -> Machine:
    """A preset by name, or the machine that a TOML file describes.

    Raises OptionError, with the file and the key, where there is no such machine or a value is wrong.

        load_machine("hitachi").layer_switch_s
    """
    if isinstance(name_or_file, Machine):
        return name_or_file
    if str(name_or_file).lower() in PRESETS:
        return PRESETS[str(name_or_file).lower()]
    path = Path(name_or_file)
    if not path.exists():
        raise OptionError(f"{path}: no such machine. Give one of {', '.join(PRESETS)}, or a TOML file.")
    values: dict[str, Any] = {"name": path.stem, **read_toml(path)}
    _check_version(values.pop("format_version", FORMAT_VERSION), path)
    keys = [field.name for field in fields(Machine)]
    for key in values:
        if key not in keys:
            raise OptionError(f"{path}: unknown key {key!r}. The keys are {', '.join(keys)}.")
    missing = [field.name for field in fields(Machine) if field.default is MISSING and field.name not in values]
    if missing:
        raise OptionError(
            f"{path}: {' and '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing. Fill in the scan speed "
            f"at the isocentre from the machine's specification, as in {missing[0]} = 20, with no # before it."
        )
    try:
        return _under_its_own_name(Machine(**values), path)
    except OptionError as error:
        raise OptionError(f"{path}: {error}") from None


def _check_version(version: object, path: Path) -> None:
    """It may stand in quotes."""
    text = str(version).strip()
    if version == FORMAT_VERSION or text == str(FORMAT_VERSION):
        return
    if re.fullmatch("[1-9][0-9]*", text):
        raise OptionError(f"{path}: this release reads format_version {FORMAT_VERSION}. Upgrade scanpath.")
    raise OptionError(f"{path}: format_version is no version. Write format_version = {FORMAT_VERSION}, with no quotes.")


def _under_its_own_name(machine: Machine, path: Path) -> Machine:
    """A preset's name and source vouch for its numbers, so a file that has edited those loses them."""
    alike = [each for each in PRESETS.values() if replace(machine, name=each.name, source=each.source) == each]
    name, source = machine.name, machine.source
    borrows_name = name.strip().lower() in PRESETS.keys() - {each.name for each in alike}
    sources = {each.source for each in PRESETS.values()} - {each.source for each in alike}
    if borrows_name:
        name = "edited preset" if path.stem.lower() in PRESETS else path.stem
    if source.strip() in sources or (borrows_name and not source):
        source = f"{path.name}, whose values are no preset's"
    return replace(machine, name=name, source=source)


def machine_file(machine: Machine) -> str:
    """As TOML that `load_machine` reads back. Keys that the machine leaves open are there as comments."""
    lines = [f"format_version = {FORMAT_VERSION}"]
    for key, value in vars(machine).items():
        if value is None:
            lines.append(f"# {key} =")
        elif isinstance(value, float) and float(f"{value:g}") == value:
            lines.append(f"{key} = {value:g}")
        else:
            # JSON's strings, numbers and booleans are TOML's too.
            lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}")
    return "\n".join(lines) + "\n"


class ChosenBy(StrEnum):
    OPTION = "option"
    PLAN = "plan"  # its TreatmentMachineName
    SITE = "site"  # the site's machine for all other plans
    DEFAULT = "default"  # nobody chose


@frozen()
class MachineChoice:
    machine: Machine
    chosen_by: ChosenBy
    statement: str = ""  # why it is this one, unless it was asked for
    is_doubtful: bool = False  # the site names its rooms, but not this plan's


@frozen()
class MachineRule:
    """Which machine a plan gets: `chosen`, else that for its TreatmentMachineName, else the site's, else cnao."""

    chosen: Machine | None = None
    by_name: tuple[tuple[str, Machine], ...] = ()  # of two entries for one name, the later holds
    site_default: Machine | None = None

    @classmethod
    def of(cls, machine: Machine) -> Self:
        """For the machine of `Options`, which is nobody's choice while it is the default."""
        return cls(None if machine is DEFAULT_MACHINE else machine)

    def choose(self, treatment_machines: Iterable[str | None]) -> MachineChoice:
        """From the names that a plan's beams state, whatever their case. Raises OptionError if they need several."""
        if self.chosen:
            return MachineChoice(self.chosen, ChosenBy.OPTION)
        names = list(dict.fromkeys(name for name in treatment_machines if name))
        listed = " and ".join(f"'{name}'" for name in names)
        known = {name.strip().casefold(): machine for name, machine in self.by_name}
        mapped = [known.get(name.strip().casefold()) for name in names]
        fallback = self.site_default or DEFAULT_MACHINE
        if len({machine or fallback for machine in mapped}) > 1:
            raise OptionError(f"its beams are for {listed}, which are different machines. Choose one with --machine.")
        if mapped and mapped[0] and all(mapped):
            return MachineChoice(mapped[0], ChosenBy.PLAN, f"The plan is for {listed}, which is {mapped[0].name}.")
        if self.site_default:
            return MachineChoice(fallback, ChosenBy.SITE, f"The machine is the site's default, {fallback.name}.")
        statement = f"No machine was chosen, so the default, {fallback.name}, is assumed"
        if not names:
            return MachineChoice(fallback, ChosenBy.DEFAULT, f"{statement} (--machine).", bool(known))
        statement += f", although the plan is for {listed} (--machine, --machine-for)."
        return MachineChoice(fallback, ChosenBy.DEFAULT, statement, bool(known))


def named_machine(entry: str) -> tuple[str, Machine]:
    """From "TR1=hitachi": a TreatmentMachineName, and the preset or file that stands for it."""
    name, _, machine = (part.strip() for part in entry.partition("="))
    if not name or not machine:
        raise OptionError(f"--machine-for takes a name and a machine, as in TR1=hitachi, not {entry!r}.")
    return name, load_machine(machine)
