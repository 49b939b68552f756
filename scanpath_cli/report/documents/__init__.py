"""The JSON documents that the commands report. scanpath.schema.json describes them.

They name files without their folders and hold no patient field.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scanpath_cli.options import Method, Options, ReadOptions
from scanpath_cli.version import __version__

if TYPE_CHECKING:
    from scanpath_cli.optimization import Result
    from scanpath_cli.plan import Beam, Difference, Plan

Document = dict[str, Any]
SCHEMA_VERSION = 1


def new_document(kind: str) -> Document:
    return {
        "schema_version": SCHEMA_VERSION,
        "kind": kind,
        "scanpath_version": __version__,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
    }


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def file_entry(plan: "Plan") -> Document:
    return {"name": Path(plan.name).name, "format": plan.format, "sha256": sha256(plan.data)}


def options_entry(options: Options, read_options: ReadOptions) -> Document:
    """Everything that decides an output. A batch redoes a plan when this changes."""
    entry = asdict(options) | {"read": asdict(read_options)}
    del entry["classic"]["trace"]
    return entry if options.method == Method.CLASSIC else entry | {"classic": None}


def _beam_entry(beam: "Beam") -> Document:
    return {"beam": beam.number, "name": beam.name, "layer_count": len(beam.layers)}


def left_alone_entries(plan: "Plan") -> list[Document]:
    passed = [{"beam": b.number, "layer": None, "reason": b.pass_reason} for b in plan.beams if b.pass_reason]
    return passed + [
        {"beam": beam.number, "layer": number, "reason": layer.keep_reason}
        for beam, number, layer in plan.numbered_layers()
        if layer.keep_reason
    ]


def optimize_document(result: "Result", output: Path | None, data: bytes, removed: Sequence[str]) -> Document:
    """`data` is the new plan, already verified. `output` is None for a dry run."""
    from scanpath_cli.optimization.figures import total

    plan, figures, machine = result.plan, result.figures, result.options.machine
    layers = [
        {
            "beam": beam.number,
            "layer": number,
            "energy_mev": layer.energy_mev,
            "paintings": layer.paintings,
            "passes": solution.passes,
            "changed": bool((solution.order[1:] < solution.order[:-1]).any()),
            "left_alone": layer.keep_reason,
            **part.as_dict(),
        }
        for (beam, number, layer), solution, part in zip(
            plan.numbered_layers(), result.solutions, result.layer_figures, strict=True
        )
    ]
    parts = iter(result.layer_figures)
    beams = [_beam_entry(b) | total([next(parts) for _ in b.layers]).as_dict() for b in plan.beams if b.layers]

    warnings = list(plan.warnings)
    slower = sum(part.travel_time_after_s > part.travel_time_before_s * (1 + 1e-6) for part in result.layer_figures)
    if figures.travel_time_after_s > figures.travel_time_before_s * (1 + 1e-6):
        warnings.append(
            f"The new path is slower on {machine.name}: {figures.travel_time_after_s:.4g} s of travel against "
            f"{figures.travel_time_before_s:.4g} s. --objective time never gives a slower one."
        )
    elif slower:
        warnings.append(
            f"{slower} of {len(layers)} layers are slower on {machine.name}, though the plan as a whole is not. "
            "--objective time never gives a slower one."
        )
    return new_document("optimize") | {
        "input": file_entry(plan),
        "output": {"name": output.name, "format": plan.format, "sha256": sha256(data)} if output else None,
        "seed": result.options.seed,
        "options": options_entry(result.options, plan.read_options),
        "verified": True,
        "changed": data != plan.data,
        **figures.as_dict(),
        "left_alone": left_alone_entries(plan),
        "removed": list(removed),
        "warnings": warnings,
        "beams": beams,
        "layers": layers,
    }


def info_document(plan: "Plan") -> Document:
    from scanpath_cli.passes import split_passes
    from scanpath_cli.search.costs import LENGTH

    beams, layers = [], []
    for beam in plan.beams:
        rows: list[Document] = [
            {
                "beam": beam.number,
                "layer": number,
                "energy_mev": layer.energy_mev,
                "spots": len(layer),
                "paintings": layer.paintings,
                "passes": len(split_passes(layer.xy_mm)[1]) - 1,
                "weight": float(layer.weights.sum()),
                "length_mm": LENGTH.total(layer.xy_mm, layer.paintings > 1),
                "left_alone": layer.keep_reason,
            }
            for number, layer in enumerate(beam.layers, 1)
        ]
        sums = {name: sum(row[name] for row in rows) for name in ("spots", "length_mm")}
        beams.append(
            _beam_entry(beam) | sums | {"particle": beam.particle, "scan_mode": beam.scan_mode, "unit": beam.unit}
        )
        layers += rows
    return new_document("info") | {
        "input": file_entry(plan),
        "spots": sum(beam["spots"] for beam in beams),
        "length_mm": sum(beam["length_mm"] for beam in beams),
        "left_alone": left_alone_entries(plan),
        "warnings": list(plan.warnings),
        "beams": beams,
        "layers": layers,
    }


def verify_document(original: "Plan", reordered: "Plan", differences: "Sequence[Difference]") -> Document:
    return new_document("verify") | {
        "input": file_entry(original),
        "reordered": file_entry(reordered),
        "verified": not differences,
        "layer_count": len(original.layers),
        "spots": sum(map(len, original.layers)),
        "differences": [asdict(difference) for difference in differences],
    }
