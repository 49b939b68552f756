"""The JSON documents that the commands report: one module a kind, and here the parts that they share.

Documents copy numbers and compute none. They name files without their folders and hold no patient field.
scanpath.schema.json is generated from these types by tests/make_schema.py, with their docstrings as descriptions.
A field that an earlier release did not write is `NotRequired`, so that stored reports stay valid.
"""

import hashlib
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final, Literal, NotRequired, TypedDict, cast

from scanpath_cli.options import Method, Options, ReadOptions
from scanpath_cli.options.declare import Group, stated_fields
from scanpath_cli.options.evaluate import DEFAULT_PERIOD_S
from scanpath_cli.options.search import PHYSICS_GROUPS
from scanpath_cli.version import __version__

if TYPE_CHECKING:
    from scanpath_cli.plan import Beam, Plan

SCHEMA_VERSION: Final = 1


class Status(StrEnum):
    """What became of a plan in a batch. unchanged: done by an earlier run. edited: its output was changed by someone
    else since, and is left as it is."""

    OPTIMIZED = "optimized"
    UNCHANGED = "unchanged"
    EDITED = "edited"
    EVALUATED = "evaluated"
    FAILED = "failed"


class Header(TypedDict):
    schema_version: Literal[1]
    scanpath_version: str
    created: str


class InBatch(TypedDict, total=False):
    """What a batch adds to a plan's document."""

    status: Status
    input_path: str
    output_path: str | None
    page_path: str | None


class FileEntry(TypedDict):
    name: str
    format: str
    sha256: str


class BeamEntry(TypedDict):
    beam: int
    name: str
    layer_count: int


class LeftAloneEntry(TypedDict):
    """layer is null for a whole beam that is skipped."""

    beam: int
    layer: int | None
    reason: str


class MachineEntry(TypedDict):
    # The schema takes every further field of `Machine` as an optional one.
    name: str
    source: str
    speed_x_m_per_s: float
    speed_y_m_per_s: float
    layer_switch_s: float
    spot_delay_s: float
    beam_on_between_spots: bool
    protons_per_s: float | None
    ions_per_s: float | None
    mu_per_s: float | None


class OptionsEntry(TypedDict):
    """classic is null for any other method. A label can identify a patient, so --label is given by its hash.
    physics comes with an objective for whole beams and with only_better: the options that the order depends on and
    that differ from the default, tables by their hash."""

    seed: int
    effort: str
    method: str
    objective: str
    machine: MachineEntry
    pin: str
    certify: bool
    classic: dict[str, Any] | None
    read: dict[str, Any]
    min_gain_percent: NotRequired[float]
    label_sha256: NotRequired[str | None]
    only_better: NotRequired[bool]
    physics: NotRequired[dict[str, Any]]


def header() -> Header:
    return {
        "schema_version": SCHEMA_VERSION,
        "scanpath_version": __version__,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
    }


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def file_entry(plan: "Plan") -> FileEntry:
    return {"name": Path(plan.name).name, "format": plan.format, "sha256": sha256(plan.data)}


def beam_entry(beam: "Beam") -> BeamEntry:
    return {"beam": beam.number, "name": beam.name, "layer_count": len(beam.layers)}


def options_entry(options: Options, read_options: ReadOptions) -> OptionsEntry:
    classic = None
    if options.method == Method.CLASSIC:
        classic = asdict(options.classic)
        del classic["trace"]
    entry: OptionsEntry = {
        "seed": options.seed,
        "effort": options.effort,
        "method": options.method,
        "objective": options.objective,
        "machine": cast(MachineEntry, asdict(options.machine)),
        "pin": options.pin,
        "certify": options.certify,
        "classic": classic,
        "read": asdict(read_options),
        "min_gain_percent": options.min_gain_percent,
        "label_sha256": sha256(options.label.encode(errors="surrogatepass")) if options.label else None,
    }
    if options.only_better:  # the verdict then decides the order, and all physics decide the verdict
        entry["only_better"] = True
        entry["physics"] = physics_entry(options)
    elif options.objective.is_for_whole_beams:
        from scanpath_cli.objectives.registry import beam_objective

        entry["physics"] = physics_entry(options, beam_objective(options.objective).depends_on)
        entry["physics"].pop("dose_rate", None)  # it only asks for a verdict on that
    return entry


def physics_entry(options: Options, groups: tuple[Group, ...] = PHYSICS_GROUPS) -> dict[str, Any]:
    """The physics of these groups that differ from the default, with tables by their hash."""
    entry: dict[str, Any] = {}
    for field, flag, value in stated_fields(options.physics):
        if flag.group in groups:
            entry[field.name] = list(map(_hashed, value)) if isinstance(value, tuple) else _hashed(value)
    if entry.get("period_s") == DEFAULT_PERIOD_S:
        from scanpath_cli.objectives.registry import beam_objective

        # It is the default only of a sine, and an objective may choose other breathing.
        if beam_objective(options.objective).physics(options.physics).is_sine:
            del entry["period_s"]
    return entry


def _hashed(value: object) -> object:
    return _table_sha256(value) if isinstance(value, Path) else value


def _table_sha256(table: Path) -> str:
    """Of a file or a folder of them. A pipe has been read already, and counts as empty."""
    digest = hashlib.sha256()
    with suppress(OSError):  # reading the table itself gives the message
        for path in sorted(table.iterdir()) if table.is_dir() else [table]:
            if path.is_file():
                digest.update(path.read_bytes())
    return digest.hexdigest()


def left_alone_entries(plan: "Plan") -> list[LeftAloneEntry]:
    entries: list[LeftAloneEntry] = []
    for beam in plan.beams:
        if beam.pass_reason:
            entries.append({"beam": beam.number, "layer": None, "reason": beam.pass_reason})
    for beam, number, layer in plan.numbered_layers():
        if layer.keep_reason:
            entries.append({"beam": beam.number, "layer": number, "reason": layer.keep_reason})
    return entries
