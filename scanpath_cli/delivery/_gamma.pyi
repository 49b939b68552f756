from scanpath_cli.delivery.grid import Image
from scanpath_cli.plan import Floats, Order

def gamma_at(
    voxels: Order,
    doses: Image,
    searched: Image,
    offsets: Order,
    offset_cost: Floats,
    step: float,
    largest: float,
    interpolate: bool,
) -> Image: ...
