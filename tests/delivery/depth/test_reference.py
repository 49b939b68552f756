"""The built-in curves against the reference data, measured as benchmarks/depth_dose.py does."""

import importlib

import pytest
from builders import ROOT, SHARED, needs_shared

from scanpath_cli.delivery.depth.species import SPECIES
from scanpath_cli.particles import PROTON

pytestmark = needs_shared


@pytest.fixture
def measures(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("depth_reference")


@pytest.mark.parametrize("particle", SPECIES)
@pytest.mark.parametrize("fitted", [True, False])
def test_doses_and_ranges_agree_with_the_tables(measures, particle, fitted):
    """The deepest proton curves lie up to 4 mm beyond PSTAR's range at their labels: theirs is checked as simulated."""
    references = measures.reference_curves(SHARED, particle, fitted)
    assert len(references) >= 8
    for reference in references:
        errors = measures.table_errors(particle, reference)
        assert max(abs(errors.entrance_percent), abs(errors.plateau_percent)) < 5
        assert abs(errors.peak_height_percent) < 10
        if particle == PROTON:
            errors = measures.table_errors(particle, reference, measures.SIMULATED_PROTON_MEV.get(reference.energy_mev))
        else:
            assert abs(errors.tail_percent) < 20
        assert abs(errors.distal_80_mm) < 2


@pytest.mark.parametrize("name", ["mono_160mev", "full_grid"])
@pytest.mark.parametrize("depth_is_given", [True, False])
def test_whole_plans_agree_with_monte_carlo(measures, name, depth_is_given):
    errors = measures.field_errors(SHARED, name, measures.ISOCENTRE_DEPTH_MM[name] if depth_is_given else None)
    assert errors.rms_percent < 3 and abs(errors.surface_percent) < 6 and abs(errors.distal_80_mm) < 2
