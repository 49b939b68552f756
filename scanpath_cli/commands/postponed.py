"""Makes late imports of what `import pydicom` and `import numpy` would load, and no plan needs.

The figures are shares of a run of `optimize` on a small plan. Each module loads when a name of it is first used.
Only the program does this, never the library.
"""

import sys
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from threading import Lock
from types import ModuleType
from typing import Any

_HANDLERS = ("numpy", "rle", "pillow", "jpeg_ls", "gdcm", "pylibjpeg")
# Each with the names that its package imports from it. Any other import of a name loads the module at once.
_NAMES_BY_MODULE: dict[str, tuple[str, ...]] = {
    # 7%: image code, with Pillow, urllib and a search for example files.
    "pydicom.examples": (),
    "pydicom.pixels": ("compress", "convert_color_space", "decompress", "pixel_array"),
    "pydicom.pixels.utils": (
        "get_image_pixel_ids", "iter_pixels", "pixel_array", "reshape_pixel_array", "set_pixel_data",
    ),
    "pydicom.pixel_data_handlers": (),
    **{f"pydicom.pixel_data_handlers.{name}_handler": () for name in _HANDLERS},
    # 3%: the names of private elements, and an e-mail parser for the package's metadata.
    "pydicom._private_dict": ("private_dictionaries",),
    "pydicom._version": ("__concepts_version__", "__dicom_version__", "__version__", "__version_info__"),
    # 1.5%: only docstrings, which `python -OO` leaves out too.
    "numpy._core._add_newdocs": (),
    "numpy._core._add_newdocs_scalars": (),
    # 3%: with all of NumPy's type aliases.
    "numpy.linalg": ("eigvals", "inv", "lstsq", "matrix_power"),
}  # fmt: skip
# Or one thread could take out the real module that another has just begun to load.
_MAKING_WAY = Lock()


def postpone_imports() -> None:
    for name in _NAMES_BY_MODULE:
        sys.modules.setdefault(name, _LateModule(name))


class _LateModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        package_name, *below = self.__name__.split(".")
        package = sys.modules.get(package_name)
        if package and name == "__path__":  # the import system asks for it
            return [str(Path(*package.__path__, *below))]
        if package and name in _NAMES_BY_MODULE[self.__name__] and getattr(package.__spec__, "_initializing", False):
            if len(below) == 1:
                vars(package).setdefault(below[0], self)  # as an import would
            return _LateValue(self.__name__, name)
        if name.startswith("__") and name not in ("__all__", *_NAMES_BY_MODULE[self.__name__]):
            raise AttributeError(name)
        return sys.modules.get(f"{self.__name__}.{name}") or _loaded(self.__name__, name)


class _LateValue:
    def __init__(self, module: str, name: str) -> None:
        self._value = partial(_loaded, module, name)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._value()(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._value(), name)

    def __getitem__(self, key: Any) -> Any:
        return self._value()[key]

    def __iter__(self) -> Iterator[Any]:
        yield from self._value()

    def __str__(self) -> str:
        return str(self._value())


def _loaded(module: str, name: str) -> Any:
    # All make way, since they import each other.
    with _MAKING_WAY:
        for postponed in _NAMES_BY_MODULE:
            if isinstance(sys.modules.get(postponed), _LateModule):
                del sys.modules[postponed]
    return getattr(import_module(module), name)
