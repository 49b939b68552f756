from scanpath_cli.delivery.grid import Image
from scanpath_cli.plan import Floats

def follow(
    xy: Floats,
    weights: Floats,
    paintings: int,
    weight_per_x: float,
    weight_per_y: float,
    zero_means_off: bool,
    grid: Floats,
) -> tuple[float, int]: ...
def gaussian_shares(edges: Floats, centres: Floats, sigmas: Floats) -> Image: ...
