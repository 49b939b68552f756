"""The studies of the paper's figures 1 to 5, on sample layers: `python benchmarks/paper_figures.py OUT.png`."""

import sys
from itertools import combinations

import numpy as np
from common import SAMPLES, print_table
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scanpath_cli import ClassicOptions, Options, optimize_path, read_plan
from scanpath_cli.plan import Floats
from scanpath_cli.report.pictures.drawing import BLUE, GREEN, ORANGE
from scanpath_cli.search.costs import LENGTH
from scanpath_cli.search.layer import LayerTask, solve_layer

RUNS = 20
FIXED = {f"n = {size}": {"start": "random", "segment_size": size} for size in (3, 20, 50)}
VARIABLE = {f"n in [1, {share:g} N]": {"start": "random", "segment_fraction": share} for share in (0.5, 0.75, 1)}
COOLING = {f"a = {cooling}": {"start": "random", "cooling": cooling} for cooling in (0.5, 0.7, 0.9)}
STARTS = {start: {"start": start} for start in ("nearest", "zigzag")}


def traces(xy_mm: Floats, parameters: dict[str, object]) -> Floats:
    """[run, point]: the length at the start and after every N moves, over all 50 cooling steps."""
    classic = ClassicOptions(trace=True, patience=99, **parameters)
    tasks = (LayerTask(xy_mm, 1, Options(method="classic", seed=seed, classic=classic)) for seed in range(RUNS))
    return np.array([[point.cost_mm for point in solve_layer(task).trace] for task in tasks])


def crossings(xy_mm: Floats) -> int:
    points = xy_mm @ [1, 1j]

    def straddles(a: int, b: int) -> bool:
        sides = ((points[b : b + 2] - points[a]) * np.conj(points[a + 1] - points[a])).imag
        return bool(sides.prod() < 0)

    return sum(straddles(a, b) and straddles(b, a) for a, b in combinations(range(len(points) - 1), 2))


def draw_objectives(panels: list[Axes], xy_mm: Floats) -> None:
    for axes, objective, label in zip(
        panels, ("chebyshev", "length"), ("1A: equation 1", "1B: equation 2"), strict=True
    ):
        paths = [
            xy_mm[optimize_path(xy_mm, Options(method="classic", objective=objective, seed=s))] for s in range(RUNS)
        ]
        axes.plot(*paths[0].T, "o-", color=BLUE, markersize=3, linewidth=1)
        axes.set(title=label, aspect=1, xlabel="x (mm)", ylabel="y (mm)")
        print(f"{label}: {np.mean(list(map(crossings, paths))):.1f} crossings a path")


def study(
    title: str, xy_mm: Floats, variants: dict[str, dict], cooling: Axes, first: Axes | None = None
) -> list[list[str]]:
    best_mm = LENGTH.total(xy_mm[optimize_path(xy_mm, Options(effort="best"))])
    rows = []
    for (label, parameters), colour, line in zip(
        variants.items(), (BLUE, ORANGE, GREEN), ("-", "--", ":"), strict=False
    ):
        lengths_mm = traces(xy_mm, parameters)
        steps_mm = lengths_mm[:, 100::100]
        style = {"color": colour, "linestyle": line, "label": label}
        cooling.errorbar(np.arange(1, 51), steps_mm.mean(axis=0), steps_mm.std(axis=0), errorevery=4, **style)
        if first:
            first.plot(len(xy_mm) * np.arange(101), lengths_mm[:, :101].mean(axis=0), **style)
        above = 100 * (steps_mm / best_mm - 1)
        rows.append([title, label, *(f"{above[:, i].mean():.1f} ± {above[:, i].std():.1f}" for i in (0, 9, 49))])
    cooling.axhline(best_mm, color="black", linewidth=0.8, label="default method")
    cooling.set(title=title, xlabel="cooling step", ylabel="length (mm)")
    cooling.set_ylim(top=cooling.get_ylim()[1] + 0.45 * np.ptp(cooling.get_ylim()))
    cooling.legend(frameon=False, loc="upper right")
    if first:
        first.set(title=title.replace("3", "2"), xlabel="moves at the first temperature", ylabel="length (mm)")
        first.legend(frameon=False)
    return rows


def main(output: str) -> None:
    compact = max(read_plan(SAMPLES / "head_and_neck.dcm").layers, key=len).xy_mm
    clustered = read_plan(SAMPLES / "clusters.dcm").layers[2].xy_mm
    print(f"Layers of {len(compact)} and {len(clustered)} spots, {RUNS} runs each")
    figure = Figure(figsize=(12, 10.5), layout="constrained")
    panels = list(figure.subplots(3, 3).flat)
    draw_objectives(panels[:2], compact)
    rows = study("3A: fixed segments", compact, FIXED, panels[4], panels[2])
    rows += study("3B: random segments", compact, VARIABLE, panels[5], panels[3])
    rows += study("4: cooling", compact, COOLING, panels[6])
    hotter = {label: parameters | {"temperature_mm": 3.0} for label, parameters in COOLING.items()}
    rows += study("4, from T0 = 3 mm (not drawn)", compact, hotter, Figure().subplots())
    rows += study("5A: start, compact layer", compact, STARTS, panels[7])
    rows += study("5B: start, clusters", clustered, STARTS, panels[8])
    headings = ["Figure", "Setting", "After step 1", "After step 10", "After step 50"]
    print_table("Percent above the default method's length, mean and standard deviation", headings, rows)
    figure.savefig(output, dpi=85)


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "paper_figures.png")
