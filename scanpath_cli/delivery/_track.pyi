from scanpath_cli.delivery.grid import Image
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
def gaussian_shares(edges: Floats, centres: Floats, sigmas: Floats) -> Image: ...
