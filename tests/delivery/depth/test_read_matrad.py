"""Synthetic matRad machines, in both of MATLAB's layouts."""

import sys
from pathlib import Path

import numpy as np
import pytest

from scanpath_cli import OptionError
from scanpath_cli.formats.depth import read_depth_data
from scanpath_cli.particles import CARBON

h5py = pytest.importorskip("h5py")
scipy_io = pytest.importorskip("scipy.io")
PATH = Path("machine.mat")


def entry(energy_mev=200.0, **changes):
    fields = {"energy": energy_mev, "depths": [0, 86, 95], "Z": [160.0, 750, 40], "offset": 0, "sigma": [0, 0.5, 0.6]}
    return {name: value for name, value in (fields | changes).items() if value is not None}


def write_classic(entries, mode="carbon", variable="machine"):
    data = np.array([tuple(each.values()) for each in entries], [(name, object) for name in entries[0]])
    scipy_io.savemat(PATH, {variable: {"meta": {"radiationMode": mode}, "data": data}}, do_compression=True)


def write_hdf5(entries, mode="carbon", variable="machine"):
    def store(group, name, value):
        if isinstance(value, dict):
            for field, inner in value.items():
                store(group, f"{name}/{field}", inner)
            return group[name]
        dataset = group.create_dataset(name, data=np.atleast_2d(value).T if np.size(value) else np.zeros(2, np.uint64))
        if not np.size(value):
            dataset.attrs["MATLAB_empty"] = np.uint8(1)
        return dataset

    with h5py.File(PATH, "w", userblock_size=512) as file:
        text = store(file, f"{variable}/meta/radiationMode", np.array([ord(letter) for letter in mode], np.uint16))
        text.attrs["MATLAB_class"] = np.bytes_("char")
        for name in entries[0]:
            if len(entries) == 1:
                store(file, f"{variable}/data/{name}", entries[0][name])
            else:
                stored = [store(file, f"#refs#/{name}{index}", each[name]) for index, each in enumerate(entries)]
                file.create_dataset(f"{variable}/data/{name}", data=[[d.ref] for d in stored], dtype=h5py.ref_dtype)
    with PATH.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.fixture(params=[write_classic, write_hdf5])
def write(request):
    return request.param


def test_a_machine_gives_its_particle_and_curves_moved_by_their_offsets(write):
    write([entry(210.0, offset=-2.5), entry(200.0, offset=[])])
    data = read_depth_data(PATH)
    assert (data.particle, [curve.energy_mev for curve in data.curves]) == (CARBON, [200, 210])
    assert [list(curve.depth_mm) for curve in data.curves] == [[0, 86, 95], [-2.5, 83.5, 92.5]]
    assert (list(data.curves[1].dose_mev_cm2_per_g), list(data.curves[1].sigma_mm)) == ([160, 750, 40], [0, 0.5, 0.6])


@pytest.mark.parametrize("name", ["profileORG", "doseORG"])
@pytest.mark.parametrize("energies_mev", [[200.0], [200.0, 210.0]])
def test_beside_a_fit_of_gaussians_the_table_that_was_fitted_is_read(write, name, energies_mev):
    write([entry(mev, Z={"mean": [80.0, 86], "width": [9.0, 2], name: [160, 750, mev]}) for mev in energies_mev])
    doses = [list(curve.dose_mev_cm2_per_g) for curve in read_depth_data(PATH).curves]
    assert doses == [[160, 750, mev] for mev in energies_mev]


def test_pyradplans_struct_of_arrays_is_read_too():
    rows = np.empty(2, object)
    rows[:] = [np.array([0.0, 86, 95]), np.array([0.0, 50, 93, 99])]
    data = {"energy": [200.0, 210], "depths": rows, "Z": rows, "offset": [0, -1]}
    scipy_io.savemat(PATH, {"machine": {"meta": {"radiationMode": "carbon"}, "data": data}})
    assert [list(curve.depth_mm) for curve in read_depth_data(PATH).curves] == [[0, 86, 95], [-1, 49, 92, 98]]


@pytest.mark.parametrize(
    "widths",
    [
        {"sigma": [1, 2, 3], "sigma1": [1, 1, 1]},
        {"sigma": None, "sigma1": [1, 2, 3]},
        {"sigma": None, "sigmaMulti": [[1, 7, 8], [2, 7, 8], [3, 7, 8]]},
    ],
)
def test_the_single_or_else_narrowest_gaussian_is_taken_and_the_rest_named(write, widths):
    write([entry(**widths)])
    data = read_depth_data(PATH)
    assert list(data.curves[0].sigma_mm) == [1, 2, 3] and "wide lateral Gaussians" in data.notes[-1]


@pytest.mark.parametrize(
    ("changes", "keywords", "words"),
    [
        ({}, {"mode": "photons"}, "is a machine for photons"),
        ({}, {"variable": "ct"}, "has no struct named machine"),
        ({"Z": None}, {}, r"machine.data\(1\) has no numbers in Z"),
        ({"Z": {"mean": [80.0, 86]}}, {}, "has no numbers in Z or Z.profileORG"),
        ({"Z": [1, 2]}, {}, "needs one dose for each depth, but has 2 for 3 depths"),
        ({"depths": np.ones((3, 2))}, {}, "has its depths in a 3 x 2 array, where a list is expected"),
        ({"Z": [1, np.nan, 2]}, {}, "dose that is out of range, at its point 2: nan, where 0 to"),
        ({"offset": [1, 2]}, {}, "offset is not one number"),
    ],
)
def test_a_wrong_machine_is_refused_with_its_cause(write, changes, keywords, words):
    write([entry(**changes)], **keywords)
    with pytest.raises(OptionError, match=rf"^machine\.mat: .*{words}"):
        read_depth_data(PATH)


@pytest.mark.parametrize("kept_share", [0, 0.1, 0.9])
def test_a_cut_file_is_refused(write, kept_share):
    write([entry(), entry(210.0)])
    whole = PATH.read_bytes()
    PATH.write_bytes(whole[: int(kept_share * len(whole))])
    with pytest.raises(OptionError, match="is not a MATLAB file, or is damaged"):
        read_depth_data(PATH)


def test_data_in_another_file_is_not_read():
    write_hdf5([entry(Z=None)])
    np.array([1.0, 9, 1]).tofile("other.bin")
    with h5py.File(PATH, "r+") as file:
        file.create_dataset("machine/data/Z", (3,), "f8", external="other.bin")
    with pytest.raises(OptionError, match="keeps its data in other files"):
        read_depth_data(PATH)


def test_a_missing_library_is_named_with_its_extra(write, monkeypatch):
    write([entry()])
    for name in ("h5py", "scipy.io"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(OptionError, match=r"needs (h5py|SciPy)\. Run: pip install 'scanpath\[matrad\]'"):
        read_depth_data(PATH)
