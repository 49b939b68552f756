from types import SimpleNamespace

from scanpath_cli.objectives.dose_rate.sequence import Visits

SIDE: int

class RowMaker:
    tile_count: int
    pair_count: int
    best_rate_gy_per_s: float
    def __init__(self, rules: dict[str, float], visits: Visits, row: SimpleNamespace, tiles: object) -> None: ...
    def fill(self) -> None: ...
