"""Picks one layer and one slice of a beam in every order, so that no 3D dose needs to be kept."""

from collections.abc import Sequence

import numpy as np

from scanpath_cli.delivery.assumptions import Assumed, Assumption
from scanpath_cli.delivery.grid import Image
from scanpath_cli.delivery.simulation import LayerDelivery, Simulation
from scanpath_cli.evaluation.outcome import OrderName
from scanpath_cli.evaluation.results import Views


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
