"""How the plots and the HTML layer browser draw a layer's spots."""

import numpy as np

from scanpath_cli.optimization.pairs import LayerPair
from scanpath_cli.plan import Floats, Layer


def spot_radii_mm(pair: LayerPair, layer: Layer) -> Floats:
    """Areas go with the weights, but no spot vanishes or covers its neighbour."""
    share: Floats = layer.weights / (layer.weights.max() or 1.0)
    return pair.step_mm * np.maximum(0.38 * np.sqrt(share), 0.07)
