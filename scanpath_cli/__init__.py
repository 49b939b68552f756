"""scanpath optimizes the spot order of proton and ion therapy plans.

The names below are the public API. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from scanpath_cli.version import __version__ as __version__

if TYPE_CHECKING:
    from scanpath_cli.comparing import evaluate
    from scanpath_cli.errors import OptionError, OutputError, PlanError, ScanpathError
    from scanpath_cli.evaluation.results import Evaluation
    from scanpath_cli.formats import read_plan
    from scanpath_cli.formats.dicom.record import read_record
    from scanpath_cli.machine import Machine, load_machine
    from scanpath_cli.optimization import Result, optimize, optimize_path
    from scanpath_cli.options import ClassicOptions, EvaluateOptions, Options, ReadOptions
    from scanpath_cli.output import write_plan
    from scanpath_cli.plan import Beam, Difference, Layer, Plan
    from scanpath_cli.records import check_delivery
    from scanpath_cli.records.results import DeliveryCheck
    from scanpath_cli.verification import verify

_HOMES = {
    "comparing": ("evaluate",),
    "evaluation.results": ("Evaluation",),
    "records": ("check_delivery",),
    "records.results": ("DeliveryCheck",),
    "formats.dicom.record": ("read_record",),
    "errors": ("OptionError", "OutputError", "PlanError", "ScanpathError"),
    "formats": ("read_plan",),
    "machine": ("Machine", "load_machine"),
    "optimization": ("Result", "optimize", "optimize_path"),
    "options": ("ClassicOptions", "EvaluateOptions", "Options", "ReadOptions"),
    "output": ("write_plan",),
    "plan": ("Beam", "Difference", "Layer", "Plan"),
    "verification": ("verify",),
}

__all__ = [
    "Beam", "ClassicOptions", "DeliveryCheck", "Difference", "EvaluateOptions", "Evaluation", "Layer", "Machine",
    "OptionError", "Options", "OutputError", "Plan", "PlanError", "ReadOptions", "Result", "ScanpathError",
    "check_delivery", "evaluate", "load_machine", "optimize", "optimize_path", "read_plan", "read_record", "verify",
    "write_plan",
]  # fmt: skip


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
