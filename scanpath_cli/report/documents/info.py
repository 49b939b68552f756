"""The JSON document of `scanpath info`."""

from typing import TYPE_CHECKING, Literal, TypedDict

from scanpath_cli.report.documents import (
    BeamEntry,
    FileEntry,
    Header,
    LeftAloneEntry,
    beam_entry,
    file_entry,
    header,
    left_alone_entries,
)

if TYPE_CHECKING:
    from scanpath_cli.survey import BeamSurvey, Survey


class InfoBeam(BeamEntry):
    spots: int
    length_mm: float
    particle: str | None
    scan_mode: str | None
    unit: str | None


class InfoLayer(TypedDict):
    beam: int
    layer: int
    energy_mev: float | None
    spots: int
    paintings: int
    passes: int
    weight: float
    length_mm: float
    left_alone: str | None


class InfoDocument(Header):
    kind: Literal["info"]
    input: FileEntry
    spots: int
    length_mm: float
    left_alone: list[LeftAloneEntry]
    warnings: list[str]
    beams: list[InfoBeam]
    layers: list[InfoLayer]


def info_document(survey: "Survey") -> InfoDocument:
    return {
        **header(),
        "kind": "info",
        "input": file_entry(survey.plan),
        "spots": survey.spots,
        "length_mm": survey.length_mm,
        "left_alone": left_alone_entries(survey.plan),
        "warnings": list(survey.plan.warnings),
        "beams": [_beam(beam) for beam in survey.beams],
        "layers": [layer for beam in survey.beams for layer in _layers(beam)],
    }


def _beam(survey: "BeamSurvey") -> InfoBeam:
    return {
        **beam_entry(survey.beam),
        "spots": survey.spots,
        "length_mm": survey.length_mm,
        "particle": survey.beam.particle,
        "scan_mode": survey.beam.scan_mode,
        "unit": survey.beam.unit,
    }


def _layers(survey: "BeamSurvey") -> list[InfoLayer]:
    return [
        {
            "beam": survey.beam.number,
            "layer": number,
            "energy_mev": layer.energy_mev,
            "spots": len(layer),
            "paintings": layer.paintings,
            "passes": passes,
            "weight": weight,
            "length_mm": length_mm,
            "left_alone": layer.keep_reason,
        }
        for number, (layer, passes, weight, length_mm) in enumerate(survey.layers, 1)
    ]
