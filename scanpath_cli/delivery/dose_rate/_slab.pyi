from scanpath_cli.plan import Floats, Order

def follow_pulses(
    layer: Order,
    xy_mm: Floats,
    particles: Floats,
    start_s: Floats,
    duration_s: Floats,
    peak_gy: Floats,
    sigma_mm: Floats,
    first_x_mm: float,
    first_y_mm: float,
    pitch_mm: float,
    levels_gy: Floats,
    profiles: Floats,
    dose_gy: Floats,
    passed_s: Floats,
) -> None: ...
