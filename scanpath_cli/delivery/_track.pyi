from scanpath_cli.delivery.grid import Image
from scanpath_cli.delivery.timeline import Segments
from scanpath_cli.plan import Floats

def lay(
    from_mm: Floats,
    to_mm: Floats,
    particles: Floats,
    first_x_mm: float,
    first_y_mm: float,
    pitch_mm: float,
    grid: Floats,
) -> None: ...
def lay_moving(
    segments: Segments,
    trace: Floats,
    timing_s: tuple[float, float, float],
    stroke_mm: tuple[float, float],
    nodes: tuple[float, float, float],
    grid: Floats,
) -> None: ...
def gaussian_shares(edges: Floats, centres: Floats, sigmas: Floats) -> Image: ...
