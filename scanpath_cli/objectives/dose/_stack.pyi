from scanpath_cli.delivery.grid import Image

class Stack:
    values: Image
    def __init__(
        self,
        profiles: Image,
        widenings: Image,
        taps: list[tuple[Image, Image]],
        corners: list[tuple[int, int]],
        shape: tuple[int, int],
    ) -> None: ...
    def add(self, layer: int, image: Image) -> None: ...
    def gather(self, layer: int, weights: Image, kept: float, slope: Image, curvature: Image) -> None: ...
