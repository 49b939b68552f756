"""The paper's section III.C on the synthetic look-alikes: `python benchmarks/paper_tables.py`.

Each number stands beside the paper's (Pardo et al. 2009, doi:10.1118/1.3121506), which is in brackets.
"""

from dataclasses import replace

import numpy as np
from common import SAMPLES, print_table

from scanpath_cli import EvaluateOptions, Options, Plan, evaluate, load_machine, optimize, read_plan
from scanpath_cli.evaluation.outcome import Outcome

# (case, intensity, repainting): mean gamma, pass rate and local difference, each optimized then zigzag.
TABLE_I = {
    ("chondrosarcoma", 1e10, 1): (0.10, 0.21, 100, 99.4, 0.6, 2.5),
    ("chondrosarcoma", 5e9, 1): (0.04, 0.08, 100, 100, 0.3, 1.1),
    ("chondrosarcoma", 1e9, 1): (0.008, 0.02, 100, 100, 0.05, 0.4),
    ("head_and_neck", 1e10, 1): (0.14, 0.26, 99.9, 97.8, 2.3, 4.9),
    ("head_and_neck", 5e9, 1): (0.07, 0.14, 100, 99.9, 1.0, 2.6),
    ("head_and_neck", 1e9, 1): (0.01, 0.03, 100, 100, 0.2, 0.5),
}
TABLE_II = {
    ("chondrosarcoma", 5e9, 10): (0.65, 1.28, 83.8, 44.8, 7.9, 56.4),
    ("chondrosarcoma", 1e9, 10): (0.10, 0.21, 100, 99.4, 0.6, 2.5),
    ("chondrosarcoma", 5e9, 5): (0.37, 0.88, 96.6, 65.0, 1.6, 24.7),
    ("chondrosarcoma", 1e9, 5): (0.04, 0.08, 100, 100, 0.3, 1.1),
}
HEADINGS = ["Case", "Protons /s", "Paintings"] + [
    f"{number}, {order}"
    for number in ("Mean gamma", "Gamma pass rate %", "Transit error %")
    for order in ("opt.", "zigzag")
]


def sample(name: str) -> Plan:
    return read_plan(SAMPLES / f"{name}.dcm")


def outcomes(plan: Plan, search: Options = Options(), **options: object) -> list[Outcome]:
    """Optimized, then zigzag."""
    return evaluate(plan, None, EvaluateOptions(zigzag=True, **options), search=search).beams[0].outcomes[1:]


def numbers(pair: list[Outcome]) -> list[str]:
    compared = [outcome.comparison for outcome in pair]
    return [
        *(f"{each.gamma_mean:.3f}" for each in compared),
        *(f"{each.gamma_pass_percent:.1f}" for each in compared),
        *(f"{each.max_local_difference_percent:.2f}" for each in compared),
    ]


def paper_table(title: str, published: dict[tuple[str, float, int], tuple[float, ...]]) -> None:
    rows = []
    for (name, intensity, repaint), values in published.items():
        own = numbers(outcomes(sample(name), intensities_per_s=(intensity,), repaints=(repaint,)))
        rows.append([name, f"{intensity:.0e}", repaint, *(f"{a} ({b:g})" for a, b in zip(own, values, strict=True))])
    print_table(title, HEADINGS, rows)


def two_dimensional_example() -> None:
    plan = sample("head_and_neck")
    even = tuple(replace(layer, weights=np.ones(len(layer))) for layer in plan.layers)
    plan = replace(plan, beams=(replace(plan.beams[0], layers=even),))
    pair = outcomes(plan, particle="carbon", particles_per_spot=1e6, intensities_per_s=(4e8,), spot_fwhm_mm=18)
    differences = [[layer.max_fluence_difference_percent for layer in outcome.layers] for outcome in pair]
    print_table(
        "The 2D example: largest fluence difference in a head-and-neck layer, 1e6 carbon ions a spot at 4e8 /s",
        ["Order", "Least of the layers", "Median", "Most", "Paper's one layer"],
        (
            [outcome.order, *(f"{value:.2f}%" for value in np.percentile(values, [0, 50, 100])), published]
            for outcome, values, published in zip(pair, differences, ("under 0.5%", "up to 4%"), strict=True)
        ),
    )


def treatment_time() -> None:
    plan, rows = sample("chondrosarcoma"), []
    for machine, published in (("cnao", "10%"), ("cyclotron", "25%")):
        search = Options(machine=load_machine(machine))
        optimized, zigzag = (
            evaluate(plan, None, EvaluateOptions(zigzag=True, tolerance_percent=1), search=search)
            .beams[0]
            .intensity_limits[1:]
        )
        cells = [f"{limit.intensity_per_s:.1e} /s, {limit.delivery_time_s:.1f} s" for limit in (optimized, zigzag)]
        rows.append(
            [machine, *cells, f"{100 * (1 - optimized.delivery_time_s / zigzag.delivery_time_s):.0f}% ({published})"]
        )
    print_table(
        "Section III.C.4: chondrosarcoma within 1% over 1 cm", ["Machine", "Optimized", "Zigzag", "Time saved"], rows
    )


def causes() -> None:
    """Changes one thing that the paper does not state, or does otherwise, at a time."""
    rows = []
    for name, spacing_mm in (("chondrosarcoma", 3), ("head_and_neck", 6)):
        plan = sample(name)
        print(f"\n{name}: the path is {optimize(plan).figures.reduction_percent:.1f}% shorter than the zigzag.")
        variants = {
            "as above": outcomes(plan),
            "the paper's search": outcomes(plan, Options(method="classic")),
            "FWHM twice the spacing": outcomes(plan, spot_fwhm_mm=2 * spacing_mm),
            "gamma cutoff 50%": outcomes(plan, cutoff_percent=50),
        }
        if name == "chondrosarcoma":
            # The paper's 40 s at 1e10 /s and 44 s at 5e9 /s imply this many.
            variants["4e10 protons"] = outcomes(plan, particles_per_spot=4e10 / sum(map(len, plan.layers)))
        rows += [[name, label, *numbers(pair)] for label, pair in variants.items()]
    rows.append(["clusters", "long jumps cannot be avoided", *numbers(outcomes(sample("clusters")))])
    print_table("What the numbers at 1e10 /s depend on", ["Case", "Variant", *HEADINGS[3:]], rows)


if __name__ == "__main__":
    paper_table("Table I", TABLE_I)
    paper_table("Table II", TABLE_II)
    two_dimensional_example()
    treatment_time()
    causes()
