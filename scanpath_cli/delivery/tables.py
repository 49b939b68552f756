"""The user's tables, read once for all beams."""

from dataclasses import dataclass

from scanpath_cli.delivery.calibration import Calibration
from scanpath_cli.delivery.depth import DepthTable
from scanpath_cli.options import EvaluateOptions


@dataclass(frozen=True)
class Tables:
    depth: DepthTable | None
    calibration: Calibration | None

    @classmethod
    def read(cls, options: EvaluateOptions) -> "Tables":
        return cls(
            DepthTable.read(options.depth_table) if options.depth_table else None,
            Calibration.read(options.calibration) if options.calibration else None,
        )
