"""Small synthetic beams for the dose objective, and their errors by the full dose model."""

from dataclasses import replace

import numpy as np

from scanpath_cli import Beam, EvaluateOptions, Layer, Options, load_machine, optimize_path
from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.objectives.base import BeamTask


def holed_layer(energy_mev, seed, side=7, **fields):
    """A 5 mm grid with a quarter of its spots missing and uneven weights, row by row."""
    random = np.random.default_rng(seed)
    xy_mm = 5.0 * np.array([(x, y) for y in range(side) for x in range(side)])
    xy_mm = xy_mm[random.random(len(xy_mm)) > 0.25]
    return Layer(energy_mev, xy_mm, random.uniform(0.3, 2, len(xy_mm)), **{"spot_fwhm_mm": (11, 11), **fields})


def holed_layers(count=4, **fields):
    return [holed_layer(120 - 3 * index, index, **fields) for index in range(count)]


def task_for(layers, beam=None, machine=None, physics=None, **options):
    """With the shortest path of each layer that may be reordered and has no repeats."""
    physics = EvaluateOptions(**physics or {})
    options = Options(machine=replace(load_machine("cnao"), **machine or {}), physics=physics, **options)
    (model,) = beam_models(Beam(1, tuple(layers), **beam or {}), physics, options.machine)
    paths = Options(effort="fast", pin=options.pin)
    orders = [np.arange(len(a), dtype=np.intc) if a.keep_reason else optimize_path(a.xy_mm, paths) for a in layers]
    return BeamTask(model, orders, options)


def full_errors(task, *choices):
    """For each choice of orders: mean gamma and the 1 cm difference."""
    layers = task.model.beam.layers
    beams = [[layer.reordered(order) for layer, order in zip(layers, orders, strict=True)] for orders in choices]
    found = Simulation(task.model, task.options.physics.voxel_mm).compare_orders(beams, task.options.physics)
    return np.array([(each.gamma_mean, each.max_local_difference_percent) for each in found])


def write_csv(layers, name="plan.csv"):
    rows = [f"{a.energy_mev},{x},{y},{w}" for a in layers for (x, y), w in zip(a.xy_mm, a.weights, strict=True)]
    with open(name, "w") as file:
        file.write("\n".join(["energy_mev,x_mm,y_mm,weight", *rows, ""]))
    return name
