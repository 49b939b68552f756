"""The sentences that say what a dose rate means, for the reports of `evaluate` and `optimize`."""

from collections.abc import Iterator

from scanpath_cli.options.dose_rate import Circle, DoseRateOptions


def dose_rate_assumptions(options: DoseRateOptions) -> Iterator[str]:
    timed = f"its dose less {options.fixed_margin_gy:g} Gy at each end"
    if options.percentile is not None:
        timed = f"the middle {options.percentile:g}% of its dose"
    yield (
        f"A voxel's dose rate is {timed}, over the time that this takes. Coverage is the share of the voxels above "
        f"{options.dose_threshold_gy:g} Gy{_where(options)} that reach {options.rate_threshold_gy_per_s:g} Gy/s."
    )
    yield "The dose rate is a research measure in water, for each beam alone. It predicts no biological effect."


def _where(options: DoseRateOptions) -> str:
    parts = []
    if options.depth_range:
        parts.append("at depths of {:g} to {:g} mm".format(*options.depths_mm))
    if isinstance(shape := options.shape, Circle):
        parts.append(f"within {shape.radius_mm:g} mm of x = {shape.x_mm:g}, y = {shape.y_mm:g} mm")
    elif shape:
        parts.append("at x = {:g} to {:g} and y = {:g} to {:g} mm".format(*shape))
    return f", {' and '.join(parts)}," if parts else ""
