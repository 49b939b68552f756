"""Parts a beam by direction. Doses from two directions share no frame, so they are never summed."""

from scanpath_cli.plan import Beam, Direction


def layers_by_direction(beam: Beam) -> list[tuple[int, ...]]:
    """The indices of each direction's layers, in order of first use. A direction with no weight is left out."""
    indices: dict[Direction, list[int]] = {}
    for index, layer in enumerate(beam.layers):
        indices.setdefault(layer.direction, []).append(index)
    return [tuple(own) for own in indices.values() if any(beam.layers[index].weights.any() for index in own)]
