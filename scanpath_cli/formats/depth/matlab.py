"""Takes numbers and text out of the structs in a MATLAB file: version 7.3 with h5py, older ones with SciPy."""

import io
import math
import warnings
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from scanpath_cli.errors import PlanError
from scanpath_cli.limits import MAX_FILE_BYTES
from scanpath_cli.plan import Floats

Struct = dict[str, Floats | str]  # without the fields that are empty, or neither numbers nor text
Wanted = Mapping[str, Sequence[str]]
_Columns = dict[str, list[Any]]  # for each field, its value in each element

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_HDF5_STARTS = (0, 512)  # MATLAB puts a header of its own first


def read_structs(data: bytes, variable: str, wanted: Wanted) -> dict[str, list[Struct]]:
    """For each struct array that `wanted` names inside `variable`, its elements with the wanted fields.

    A field such as `Z.profileORG` is one of a struct inside the element.

    Raises PlanError if the file is damaged, lacks the variable, or needs a library that is not installed.
    """
    is_hdf5 = any(data.startswith(_HDF5_MARK, start) for start in _HDF5_STARTS)
    try:
        with warnings.catch_warnings(action="ignore"):
            structs = _from_hdf5(data, variable, wanted) if is_hdf5 else _from_classic(data, variable, wanted)
    except ImportError:
        library = "h5py" if is_hdf5 else "SciPy"
        raise PlanError(f"reading it needs {library}. Run: pip install 'scanpath[matrad]'") from None
    except PlanError:
        raise
    except Exception:  # both libraries raise all kinds of errors on damaged files
        raise PlanError("is not a MATLAB file, or is damaged. Save or copy it again.") from None
    if structs is None:
        raise PlanError(f"has no struct named {variable}. Give a matRad or pyRadPlan machine file.")
    return {name: _elements(structs[name], fields[0]) for name, fields in wanted.items()}


def _from_classic(data: bytes, variable: str, wanted: Wanted) -> dict[str, _Columns] | None:
    from scipy.io import loadmat  # type: ignore[import-untyped, unused-ignore]

    top = loadmat(io.BytesIO(data), variable_names=[variable], simplify_cells=True).get(variable)
    if not isinstance(top, dict):
        return None
    structs: dict[str, _Columns] = {}
    for name, fields in wanted.items():
        found = top.get(name)
        structs[name] = {field: _classic_column(found, field) for field in fields}
    return structs


def _classic_column(struct: object, field: str) -> list[Any]:
    outer, _, inner = field.partition(".")
    if isinstance(struct, dict):
        values = _cells(struct.get(outer))
    else:
        values = [element.get(outer) for element in _cells(struct) if isinstance(element, dict)]
    if inner:
        return [value.get(inner) if isinstance(value, dict) else None for value in values]
    return values


def _cells(value: object) -> list[Any]:
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        return list(value)
    return [value]


def _from_hdf5(data: bytes, variable: str, wanted: Wanted) -> dict[str, _Columns] | None:
    import h5py  # type: ignore[import-untyped, unused-ignore]

    def member(group: Any, name: str) -> Any:
        """Links to other places are not followed."""
        if isinstance(group, h5py.Group) and isinstance(group.get(name, getlink=True), h5py.HardLink):
            return group[name]
        return None

    def column(struct: Any, field: str) -> list[Any]:
        """A field of a struct array holds one reference for each element."""
        outer, _, inner = field.partition(".")
        found = member(struct, outer)
        if found is None:
            return []
        items = [found]
        if isinstance(found, h5py.Dataset) and h5py.check_ref_dtype(found.dtype):
            items = [found.file[reference] for reference in _contents(found).ravel()]
        if inner:
            items = [member(item, inner) for item in items]
        return [_hdf5_value(item) if isinstance(item, h5py.Dataset) else None for item in items]

    with h5py.File(io.BytesIO(data), "r") as file:
        top = member(file, variable)
        if not isinstance(top, h5py.Group):
            return None
        return {name: {field: column(member(top, name), field) for field in fields} for name, fields in wanted.items()}


def _contents(dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise PlanError("keeps its data in other files. Save it again as one file.")
    if math.prod(dataset.shape) * dataset.dtype.itemsize > MAX_FILE_BYTES:
        raise PlanError(f"holds an array of over {MAX_FILE_BYTES >> 20} MiB. Check that it is a machine file.")
    return np.asarray(dataset[()])


def _hdf5_value(dataset: Any) -> object:
    if dataset.attrs.get("MATLAB_empty"):
        return None
    values = _contents(dataset).T  # MATLAB stores columns first
    if dataset.attrs.get("MATLAB_class") in (b"char", "char"):
        return "".join(map(chr, values.ravel()))
    return values


def _elements(columns: _Columns, first_field: str) -> list[Struct]:
    """MATLAB keeps an array of structs. Python writes one struct of arrays, known by its first field."""
    firsts = columns[first_field]
    if len(firsts) == 1 and np.size(firsts[0]) > 1:
        count = np.size(firsts[0])
        columns = {field: _rows(cells, count) for field, cells in columns.items()}
    return [_struct(dict(zip(columns, values, strict=True))) for values in zip_longest(*columns.values())]


def _rows(cells: list[Any], count: int) -> list[Any]:
    """One value for each element: from cells, from the rows of a matrix, or the same for all."""
    if len(cells) != 1:
        return cells
    values = np.squeeze(cells[0])
    if values.ndim and len(values) == count:
        return list(values)
    return cells * count


def _struct(fields: Mapping[str, object]) -> Struct:
    struct: Struct = {}
    for name, value in fields.items():
        if isinstance(value, str):
            struct[name] = value
        elif isinstance(value, int | float | np.number | np.ndarray):
            array = np.asarray(value)
            if array.size and array.dtype.kind in "iuf":
                struct[name] = np.atleast_1d(array.squeeze()).astype(np.float64)
    return struct
