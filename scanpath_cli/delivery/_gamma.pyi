from scanpath_cli.delivery.grid import Image
from scanpath_cli.delivery.stencil import Stencil
from scanpath_cli.plan import Order

def gamma_at(voxels: Order, doses: Image, searched: Image, stencil: Stencil, largest: float) -> Image: ...
