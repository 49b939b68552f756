"""TRiP98 .rst: for each beam a keyword header, then for each layer a few keyword rows and its spots.

A leading # marks a count here, not a comment.
"""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from scanpath_cli import text
from scanpath_cli.errors import OptionError, PlanError
from scanpath_cli.formats import Parsed
from scanpath_cli.formats.rows import RowSource, parse_spots, row_differences
from scanpath_cli.formats.stated import CUT_SHORT, Findings, direction_of, is_off, miscounted, no_screen, round_spot_mm
from scanpath_cli.options import ReadOptions
from scanpath_cli.particles import Particle
from scanpath_cli.plan import Beam, Layer, Unit

screen, differences = no_screen, row_differences
# After a layer, one of these starts another beam: a further machine, or a second file joined to the first.
_OPENING_KEYWORDS = ("rstfile", "sistable", "patient_id", "machine#")
_HEADER_KEYWORDS = (
    *_OPENING_KEYWORDS, "projectile", "charge", "mass", "gantryangle", "couchangle",
    "stereotacticcoordinates", "bolus", "ripplefilter", "#submachines", "#particles",
)  # fmt: skip


@dataclass
class _Machine:
    """TRiP98's word for a beam."""

    line_number: int
    entries: dict[str, tuple[int, list[str]]] = field(default_factory=dict)  # by keyword: line number and values
    submachines: list["_Submachine"] = field(default_factory=list)

    def word(self, keyword: str) -> str:
        _, values = self.entries.get(keyword, (0, []))
        return values[0] if values else ""

    def count(self, keyword: str) -> int | None:
        if not self.word(keyword):
            return None
        return text.count(self.word(keyword), self.entries[keyword][0], keyword)

    def thickness_mm(self, keyword: str) -> float | None:
        """As in `bolus 40` and `ripplefilter 3 mm RIFI`. None for a device that is named but not measured."""
        if is_off(self.word(keyword)):
            return 0.0
        return text.finite_number(re.sub("(?i)mm$", "", self.word(keyword)))


@dataclass
class _Submachine:
    line_number: int
    energy_mev: float
    fwhm_mm: float
    keep_reason: str | None = None
    stated_points: int | None = None
    stated_particles: float | None = None
    line_numbers: list[int] = field(default_factory=list)  # of its spots
    spots: list[list[str]] = field(default_factory=list)


def recognizes(head: bytes) -> bool:
    keywords = [line.lower().split()[:1] for line in text.head_lines(head)[:200]]
    return ["rstfile"] in keywords or ["submachine#"] in keywords


def read(data: bytes, options: ReadOptions) -> Parsed:
    decoded = text.decode(data, options.encoding)
    lines, ends = decoded.lines()
    findings = Findings()
    machines, file_reason = _sections(lines, findings)
    beams, spot_rows = [], []
    for number, machine in enumerate(machines, 1):
        _check_counts(machine)
        layers = []
        for submachine in machine.submachines:
            if not submachine.spots:
                continue
            layers.append(_layer(submachine, machine, file_reason))
            total = layers[-1].weights.sum()
            if submachine.line_numbers[-1] == len(lines):
                _check_last_number(submachine, total)
            findings.check_total(submachine.line_number, "the layer", submachine.stated_particles, total)
            spot_rows.append(np.array(submachine.line_numbers, np.intc)[:, None] - np.intc(1))
        beams.append(
            Beam(
                number,
                tuple(layers),
                particle=_particle(machine),
                unit=Unit.NP,
                meterset_per_weight=1.0,
                ripple_filter_mm=machine.thickness_mm("ripplefilter"),
            )
        )
    return Parsed(beams, RowSource(decoded, lines, ends, spot_rows), findings.warnings)


def _sections(lines: list[str], findings: Findings) -> tuple[list[_Machine], str | None]:
    """With a reason to keep every order, if a header gives one: an unknown line may speak of any beam."""
    machines = [_Machine(1)]
    file_reason = None
    for line_number, line in enumerate(lines, 1):
        words = line.rstrip("\x1a").split()
        if not words:
            continue
        keyword = words[0].lower()
        if keyword in _OPENING_KEYWORDS and machines[-1].submachines:
            machines.append(_Machine(line_number))
        machine = machines[-1]
        if keyword == "submachine#":
            machine.submachines.append(_open_submachine(words, line_number))
        elif machine.submachines:
            _add_row(machine.submachines[-1], words, line_number)
        elif keyword in _HEADER_KEYWORDS:
            machine.entries[keyword] = line_number, words[1:]
        elif len(machines) > 1 and text.is_number(keyword):
            raise PlanError(f"line {line_number}: a spot row in the header of a beam. Export the file again.")
        else:
            file_reason = findings.unknown_header(line_number, line) or file_reason
    return machines, file_reason


def _open_submachine(words: list[str], line_number: int) -> _Submachine:
    if len(words) < 5:
        raise PlanError(f"line {line_number}: submachine# needs four values, but has {len(words) - 1}. {CUT_SHORT}")
    energy_mev = text.number(words[2], line_number, "the energy")
    submachine = _Submachine(line_number, energy_mev, text.number(words[4], line_number, "the focus"))
    if len(words) > 5:
        submachine.keep_reason = "its submachine# row has further values that are not known"
    return submachine


def _add_row(submachine: _Submachine, words: list[str], line_number: int) -> None:
    keyword = words[0].lower()
    if submachine.stated_points is not None:
        if len(words) != 3:
            raise PlanError(
                f"line {line_number}: a spot row needs x, y and particles, but has {len(words)} values. "
                "Correct it, or export the file again."
            )
        submachine.line_numbers.append(line_number)
        submachine.spots.append(words)
    elif keyword == "#points":
        submachine.stated_points = text.count(words[1] if len(words) > 1 else "", line_number, "#points")
    elif keyword == "#particles":
        # The least, the most and the total.
        if len(words) == 4:
            submachine.stated_particles = text.number(words[3], line_number, "#particles")
    elif text.is_number(keyword):
        raise PlanError(f"line {line_number}: a spot row comes before #points. Export the file again.")
    elif keyword != "stepsize":
        submachine.keep_reason = f"line {line_number} has a keyword that is not known, and may describe a movement"


def _check_counts(machine: _Machine) -> None:
    stated, found = machine.count("#submachines"), len(machine.submachines)
    if stated is not None and stated != found:
        line_number, _ = machine.entries["#submachines"]
        raise miscounted(f"line {line_number}: #submachines states {stated} layers", stated, found)
    if not found:
        raise PlanError(f"line {machine.line_number}: the beam that starts here has no submachine# row. {CUT_SHORT}")
    for submachine in machine.submachines:
        place, stated = f"line {submachine.line_number}", submachine.stated_points
        if stated is None:
            raise PlanError(f"{place}: the layer states no #points. {CUT_SHORT}")
        if stated != len(submachine.spots):
            raise miscounted(f"{place}: the layer states {stated} points", stated, len(submachine.spots))


def _check_last_number(submachine: _Submachine, total: float) -> None:
    """With no line end after it, only the layer's total shows whether the last number is whole."""
    if submachine.stated_particles and not math.isclose(total, submachine.stated_particles, rel_tol=1e-5):
        raise PlanError(
            f"line {submachine.line_numbers[-1]}: the last row has no line end, and its layer does not add up "
            f"to #particles. {CUT_SHORT}"
        )


def _layer(submachine: _Submachine, machine: _Machine, file_reason: str | None) -> Layer:
    return Layer(
        submachine.energy_mev,
        *parse_spots(submachine.spots, submachine.line_numbers, "the particle number"),
        spot_fwhm_mm=round_spot_mm(submachine.fwhm_mm),
        range_shifter_mm=machine.thickness_mm("bolus"),
        keep_reason=file_reason or submachine.keep_reason,
        direction=direction_of(
            gantry_deg=text.finite_number(machine.word("gantryangle")),
            couch_deg=text.finite_number(machine.word("couchangle")),
        ),
    )


def _particle(machine: _Machine) -> Particle:
    charge, mass = machine.count("charge"), machine.count("mass")
    if charge is None or mass is None:
        try:
            return Particle.named(machine.word("projectile"))
        except OptionError:
            pass
    return Particle.of(charge, mass)
