"""Objectives that depend on weights, direction or other layers, and so order a whole beam.

Each is a `BeamObjective` in a room of its own, and one case in `registry`. It returns permutations, so it cannot
alter a spot.
"""
