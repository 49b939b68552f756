"""What a stored plan and its reports rest on, so that a batch can tell when each is out of date.

The fingerprint holds the user's choices that decide an output's bytes. They are listed by name and kept only where they
differ from the default, so a new option, a new field of the machine or a better search leaves every finished plan as it
is. The stamp stands for the machine and the physics that a verdict rests on.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypedDict

from scanpath_cli.formats import FORMAT_BY_NAME
from scanpath_cli.machine import DEFAULT_MACHINE
from scanpath_cli.options import EvaluateOptions, Method, Objective
from scanpath_cli.options.declare import stated_fields
from scanpath_cli.report.documents import sha256

FINGERPRINT_VERSION = 1
# The defaults of version 1, under the names that a report's options have. A report without one of them had its default.
SEARCH_DEFAULTS = {
    "method": "anneal",
    "objective": "length",
    "pin": "none",
    "min_gain_percent": 0.1,
    "only_better": False,
}
RANDOM_DEFAULTS = {"seed": 0}
ANNEAL_DEFAULTS = {"effort": "normal"}
CLASSIC_DEFAULTS = {
    "start": "nearest",
    "temperature_mm": 0.5,
    "cooling": 0.9,
    "moves_per_spot": 100,
    "segment_fraction": 1.0,
    "segment_size": None,
    "patience": 5,
    "max_steps": 50,
}
SPEED_DEFAULTS = {"speed_x_m_per_s": 20.0, "speed_y_m_per_s": 20.0}
# With the speeds, what a beam's dose and its timing depend on. The least spot weight only gives a warning.
BEAM_DEFAULTS = {
    "layer_switch_s": 1.0,
    "beam_on_between_spots": True,
    "spot_delay_s": 0.0,
    "protons_per_s": 1e10,
    "ions_per_s": 4e8,
    "mu_per_s": None,
    "beam_off_above_mm": None,
    "layer_switch_down_s": None,
    "layer_switch_up_s": None,
    "min_spot_time_s": 0.0,
    "spill_particles": None,
    "spill_length_s": None,
    "spill_pause_s": 0.0,
    "move_shape": "straight",
    "lightest_spot_time_s": None,
}
READ_DEFAULTS = {"override_not_allowed": False}
TEXT_DEFAULTS = {"columns": None, "encoding": None, "decimal": None, "group_rows": False}
LABEL_DEFAULTS = {"label_sha256": None}
# The fields of EvaluateOptions in release 0.1, in their order.
_PHYSICS_OF_0_1 = (
    "rate_threshold_gy_per_s", "dose_threshold_gy", "margin_gy", "percentile", "depth_range", "region",
    "intensities_per_s", "currents_na", "repaints", "no_worse", "zigzag", "dose_rate", "particle", "spot_fwhm_mm",
    "depth_table", "depth_table_particle", "isocentre_depth_mm", "calibration", "particles_per_mu",
    "particles_per_spot", "dose_gy", "fraction_group", "motion_x_mm", "motion_y_mm", "period_s", "phases", "voxel_mm",
    "gamma", "gamma_dose_percent", "gamma_distance_mm", "cutoff_percent", "tolerance_percent", "min_pass_percent",
    "layer", "is_dose_given",
)  # fmt: skip


class Fingerprint(TypedDict):
    """The choices that decide the output's bytes, where they differ from the default."""

    version: int
    choices: dict[str, Any]


def fingerprint(options: Mapping[str, Any], format_name: str) -> Fingerprint:
    """Of a plan of this format. `options` is that entry of a report, of this release or of any other."""
    choices = _chosen(options, SEARCH_DEFAULTS) | _chosen(options["read"], READ_DEFAULTS)
    if options["method"] == Method.ANNEAL:
        choices |= _chosen(options, RANDOM_DEFAULTS) | _chosen(options, ANNEAL_DEFAULTS)
    if options["method"] == Method.CLASSIC:
        choices |= _chosen(options, RANDOM_DEFAULTS) | _chosen(options["classic"], CLASSIC_DEFAULTS)
    if options["objective"] == Objective.TIME:
        choices |= _chosen(options["machine"], SPEED_DEFAULTS)
    if "physics" in options:  # an objective for whole beams, or --only-better
        choices |= _chosen(options["machine"], {**SPEED_DEFAULTS, **BEAM_DEFAULTS}) | options["physics"]
        if not options["machine"]["beam_on_between_spots"]:
            choices.pop("move_shape", None)  # it decides only where transit dose lies
    plan_format = FORMAT_BY_NAME[format_name]
    if not plan_format.binary:
        choices |= _chosen(options["read"], TEXT_DEFAULTS)
    if plan_format.has_label:
        choices |= _chosen(options, LABEL_DEFAULTS)
    return {"version": FINGERPRINT_VERSION, "choices": choices}


def settings_stamp(machine: Mapping[str, Any], physics: Mapping[str, Any]) -> str:
    """From those entries of a report. Empty for the defaults."""
    settings = _chosen(machine, asdict(DEFAULT_MACHINE)) | dict(physics)
    # A file may give 20 where a preset gives 20.0.
    as_floats = {key: float(value) if type(value) is int else value for key, value in settings.items()}
    return sha256(json.dumps(as_floats, sort_keys=True).encode()) if settings else ""


def stamp_of_0_1(machine: Mapping[str, Any], physics: EvaluateOptions) -> str | None:
    """What release 0.1 stored for the machine entry of its report and these physics. None if it had no such options.

    It hashed the repr of both, with the size and time of each table.
    """
    if any(field.name not in _PHYSICS_OF_0_1 for field, *_ in stated_fields(physics)):
        return None
    values = {name: getattr(physics, name) for name in _PHYSICS_OF_0_1}
    named = [value for value in values.values() if isinstance(value, Path)]
    files = [file for path in named for file in (sorted(path.iterdir()) if path.is_dir() else [path]) if file.is_file()]
    tables = [(file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    return sha256(f"(Machine({_as_arguments(machine)}), EvaluateOptions({_as_arguments(values)}), {tables})".encode())


def _as_arguments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in values.items())


def _chosen(values: Mapping[str, Any], defaults: Mapping[str, object]) -> dict[str, Any]:
    return {name: values[name] for name, default in defaults.items() if values.get(name, default) != default}
