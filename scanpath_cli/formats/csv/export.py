"""Writes any plan's spots as scanpath's own CSV."""

from collections.abc import Iterator

import numpy as np

from scanpath_cli.plan import Plan


def spot_csv(plan: Plan) -> Iterator[bytes]:
    """Numbers read back exactly. Columns beyond the basic four appear only where the plan needs them."""
    beams = [beam for beam in plan.beams if beam.layers]
    energies = [[layer.energy_mev for layer in beam.layers] for beam in beams]
    has_energy = not any(None in beam for beam in energies)
    wanted = {
        "beam": len(beams) > 1,
        "layer": not has_energy or any(len(set(beam)) < len(beam) for beam in energies),
        "energy_mev": has_energy,
    }
    repainted = any(layer.paintings > 1 for layer in plan.layers)
    names = [name for name, needed in wanted.items() if needed]
    yield ",".join([*names, "x_mm", "y_mm", "weight", *["paintings"] * repainted]).encode() + b"\n"

    numbers_usable = len({beam.number for beam in beams if beam.number >= 0}) == len(beams)
    for index, beam in enumerate(beams, 1):
        for number, layer in enumerate(beam.layers, 1):
            values = {"beam": beam.number if numbers_usable else index, "layer": number, "energy_mev": layer.energy_mev}
            lead = "".join(f"{values[name]!r}," for name in names)
            tail = f",{layer.paintings}" * repainted
            spots = np.column_stack([layer.xy_mm, layer.weights]).tolist()
            yield "".join(f"{lead}{x!r},{y!r},{weight!r}{tail}\n" for x, y, weight in spots).encode()
