"""Picks one layer and one slice of a beam in every order, so that no 3D dose needs to be kept."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from scanpath_cli.delivery.assumptions import Assumed, Assumption
from scanpath_cli.delivery.grid import Image, Plane, Volume
from scanpath_cli.delivery.simulation import LayerDelivery, Simulation
from scanpath_cli.evaluation.dose_rate import DoseRateViews
from scanpath_cli.evaluation.outcome import OrderName


@dataclass
class Views:
    """Maps of the reference and of each order at the first setting, all at one place. See also `worst_places`."""

    layer: int  # whose fluence it is, from 1, in `BeamEvaluation.beam`
    pixels: Plane
    volume: Volume | None
    fluence: dict[OrderName, Image] = field(default_factory=dict)
    slice_y_mm: float = 0.0
    dose_slice_gy: dict[OrderName, Image] = field(default_factory=dict)  # [z, x]
    dose_rate: DoseRateViews | None = None


def reference_views(simulation: Simulation, wanted_layer: int | None, notes: list[Assumption]) -> Views:
    """Of the layer with that number, or else of the largest."""
    model = simulation.model
    if wanted_layer and wanted_layer - 1 in model.layer_indices:
        index = model.layer_indices.index(wanted_layer - 1)
    else:
        index = int(np.argmax([len(layer) for layer in model.beam.layers]))
        if wanted_layer:
            notes.append(Assumed.NO_SUCH_LAYER.worded(number=wanted_layer))
    canvas = simulation.canvases[index]
    fluence = canvas.fluence(simulation.reference_tracks[index])
    return Views(index + 1, canvas.pixels, simulation.volume, {OrderName.REFERENCE: fluence})


def add_order(
    views: Views, simulation: Simulation, order: OrderName, delivery: Sequence[LayerDelivery], dose_gy: Image | None
) -> None:
    """The first order decides where the dose is cut: through its largest difference or, with none, the most dose."""
    index = views.layer - 1
    views.fluence[order] = simulation.canvases[index].fluence(delivery[index].track)
    reference_gy = simulation.reference_gy
    if views.volume is None or reference_gy is None or dose_gy is None:
        return
    rows_mm = views.volume.plane.y.centres_mm
    if not views.dose_slice_gy:
        difference_gy = np.abs(dose_gy - reference_gy)
        telling_gy = difference_gy if difference_gy.any() else reference_gy
        views.slice_y_mm = float(rows_mm[telling_gy.max(axis=(0, 2)).argmax()])
    row = int(np.abs(rows_mm - views.slice_y_mm).argmin())
    views.dose_slice_gy.setdefault(OrderName.REFERENCE, reference_gy[:, row].copy())
    views.dose_slice_gy[order] = dose_gy[:, row].copy()
