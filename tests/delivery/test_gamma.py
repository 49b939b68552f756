import numpy as np
import pytest
from builders import SAMPLES

from scanpath_cli import EvaluateOptions, evaluate, read_plan
from scanpath_cli.delivery.compare import gamma_map, gamma_values, max_local_difference_percent, plateau


def blob(shape, shift=0.0, ripple=0.0):
    z, y, x = np.indices(shape) - np.reshape(shape, (3, 1, 1, 1)) / 2
    dose = np.exp(-((((x - shift) / 4) ** 2 + (y / 4) ** 2 + (z / 5) ** 2) ** 2))
    return (dose * (1 + ripple * np.sin(x + 0.7 * y - 0.4 * z))).astype(np.float32)


@pytest.mark.parametrize(("voxel_mm", "distance_mm", "percent"), [(2, 3, 3), (1, 2, 1), (3, 1, 2)])
def test_the_papers_gamma_matches_brute_force(voxel_mm, distance_mm, percent):
    reference, evaluated = blob((12, 11, 10)), blob((12, 11, 10), 0.6, 0.08)
    options = EvaluateOptions(voxel_mm=voxel_mm, gamma_distance_mm=distance_mm, gamma_dose_percent=percent)
    judged = np.maximum(reference, evaluated) >= 0.1 * plateau(reference)
    apart_mm = voxel_mm * np.linalg.norm(np.argwhere(judged)[:, None] - np.argwhere(reference > -1), axis=2)
    differ = 100 * (evaluated[judged][:, None] - reference.ravel()) / plateau(reference)
    expected = np.hypot(apart_mm / distance_mm, differ / percent).min(axis=1).clip(max=10)
    assert 0 < np.mean(expected < 1) < 1
    assert gamma_values(reference, evaluated, options) == pytest.approx(expected, abs=1e-4)


def test_interpolated_gamma_matches_a_fine_search():
    reference, evaluated = blob((9, 8, 8)), blob((9, 8, 8), 0.9, 0.1)
    fine, places = evaluated, []
    for size in reference.shape:
        places.append(np.linspace(0, size - 1, 12 * (size - 1) + 1))
        weights = np.maximum(1 - np.abs(places[-1][:, None] - np.arange(size)), 0)
        fine = np.tensordot(fine, weights, (0, 1))
    found = gamma_values(reference, evaluated, EvaluateOptions(gamma="interpolated"))
    voxels = np.argwhere(reference >= 0.2 * reference.max())
    for voxel, value in list(zip(voxels, found, strict=True))[::5]:
        apart_mm2 = 4 * sum((axis - own) ** 2 for axis, own in zip(np.ix_(*places), voxel, strict=True))
        sampled = np.sqrt(apart_mm2 / 9 + ((fine - reference[tuple(voxel)]) / 0.03 / reference.max()) ** 2).min()
        # Both searches sample, and so overestimate by up to about one of their steps.
        assert value == pytest.approx(sampled, abs=0.15)


def test_a_shifted_ramp_has_its_closed_form():
    ramp = np.broadcast_to(np.linspace(0.5, 1, 21, dtype=np.float32), (5, 5, 21))
    found = gamma_values(ramp, ramp + np.float32(0.04), EvaluateOptions(gamma="interpolated")).reshape(ramp.shape)
    assert found[2, 2, 10] == pytest.approx(0.04 / np.hypot(0.03, 3 * 0.0125), rel=0.01)


@pytest.mark.parametrize("intensity_per_s", [3e10, 1e11])
def test_gamma_agrees_with_pymedphys(intensity_per_s):
    """Voxel by voxel. pymedphys is slow, so it judges every third one along each axis, searching the whole dose."""
    pymedphys = pytest.importorskip("pymedphys")
    doses = {}
    options = EvaluateOptions(intensities_per_s=(intensity_per_s,), gamma="interpolated")
    plan = read_plan(SAMPLES / "head_and_neck.dcm")
    result = evaluate(plan, None, options, on_dose=lambda _, order, setting, volume, dose: doses.update({order: dose}))
    reference, evaluated = doses["reference"], doses["input"]
    ours = gamma_map(reference, evaluated, options)
    pass_percent = 100 * np.mean(ours[~np.isnan(ours)] < 1)
    assert result.beams[0].outcomes[0].comparison.gamma_pass_percent == pytest.approx(pass_percent)

    axes = tuple(2.0 * np.arange(size) for size in reference.shape)
    theirs = pymedphys.gamma(
        tuple(axis[::3] for axis in axes),
        reference[::3, ::3, ::3].astype(float),
        axes,
        evaluated.astype(float),
        3,
        3,
        max_gamma=1.1,
        global_normalisation=float(reference.max()),
    )
    ours, judged = ours[::3, ::3, ::3], ~np.isnan(theirs)
    assert np.array_equal(~np.isnan(ours), judged) and judged.sum() > 2000
    assert np.mean(theirs[judged] < 1) < 0.995
    assert np.mean((ours[judged] < 1) != (theirs[judged] < 1)) <= 0.005
    # Both searches sample, at steps of a tenth of the distance criterion.
    assert ours[judged].clip(max=1.1) == pytest.approx(theirs[judged], abs=0.1)


@pytest.mark.parametrize(("voxel_mm", "expected"), [(2, 100 * 8 / 1000), (4, 100 * 64 / 1000), (10, 100)])
def test_the_local_difference_is_a_mean_over_one_cubic_centimetre(voxel_mm, expected):
    reference = np.ones((11, 12, 13), np.float32)
    evaluated = reference.copy()
    evaluated[6, 7, 3] = 0
    assert max_local_difference_percent(reference, evaluated, voxel_mm) == pytest.approx(expected)
