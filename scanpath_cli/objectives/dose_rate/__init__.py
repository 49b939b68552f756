"""The order that brings the most voxels to a dose rate, for FLASH research.

It starts from the best serpentine in strips, and anneals that on a sample of the voxels. The full model of
delivery/dose_rate then chooses among the given order, the strips and the annealed order.
"""

from scanpath_cli.objectives.dose_rate.search import DoseRateOrders, Kept, order_for_dose_rate

__all__ = ["DoseRateOrders", "Kept", "order_for_dose_rate"]
