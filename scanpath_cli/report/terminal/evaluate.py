"""What `scanpath evaluate` prints."""

from scanpath_cli.report import wording
from scanpath_cli.report.documents import Document
from scanpath_cli.report.terminal import Lines, bullets, line, text_table
from scanpath_cli.report.wording import figure


def evaluate_summary(document: Document, name: str) -> Lines:
    yield line(f"{name}: each order against the same plan with no transit", "bold")
    for beam in document["beams"]:
        results = [result for result in document["results"] if result["beam_index"] == beam["beam_index"]]
        yield ""
        yield line(f"Beam {beam['beam']} {beam['name']}", "bold")
        yield text_table(
            ["Order", "Intensity", "Re-\npaint", "Transit\n%", "Never\nreached", "Fluence\ndiff. %",
             "Mean\ngamma", "Pass\n%", "1 cm\ndiff. %"],
            (
                [r["order"], wording.intensity(r), str(r["repaint"] or "plan"), f"{r['transit_percent']:.1f}",
                 f"{r['spots_never_reached']:,}", f"{r['max_fluence_difference_percent']:.2f}",
                 figure(r["gamma_mean"], ".3f"), wording.pass_rate(r["gamma_pass_percent"]),
                 figure(r["max_local_difference_percent"], ".2f")]
                for r in results
            ),
        )  # fmt: skip
        yield ""
        times = ("irradiation_time_s", "travel_time_s", "spot_delay_time_s", "layer_switch_time_s", "delivery_time_s")
        yield text_table(
            ["Order", "Intensity", "Re-\npaint", "Beam on\ns", "Travel\ns", "Delays\ns", "Switches\ns", "Delivery\ns"],
            (
                [r["order"], wording.intensity(r), str(r["repaint"] or "plan"), *(f"{r[t]:.2f}" for t in times)]
                for r in results
            ),
        )
        yield ""
        yield from bullets(
            "Highest intensity within the tolerance", [wording.limit(row) for row in beam["intensity_limits"]]
        )
        yield from bullets("Assumed for this beam", beam["assumptions"])
    yield from bullets("Assumed throughout", document["assumptions"])
