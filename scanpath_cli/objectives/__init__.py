"""Objectives that depend on weights, direction or other layers. They refine the orders of a whole beam."""
