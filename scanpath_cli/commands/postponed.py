"""Makes late imports of pydicom's image code, which `import pydicom` would load and no plan needs.

That code brings Pillow, urllib and a search for example files: 7% of a run of `optimize` on a small plan. It still
works, and loads on first use. Only the program does this, never the library.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

_HANDLERS = ("numpy", "rle", "pillow", "jpeg_ls", "gdcm", "pylibjpeg")
# Each with the functions that the rest of pydicom imports from it. Any other name loads the module at once.
_FUNCTIONS_BY_MODULE: dict[str, tuple[str, ...]] = {
    "pydicom.examples": (),
    "pydicom.pixels": ("compress", "convert_color_space", "decompress", "pixel_array"),
    "pydicom.pixels.utils": (
        "get_image_pixel_ids", "iter_pixels", "pixel_array", "reshape_pixel_array", "set_pixel_data",
    ),
    "pydicom.pixel_data_handlers": (),
    **{f"pydicom.pixel_data_handlers.{name}_handler": () for name in _HANDLERS},
}  # fmt: skip


class _Postponed(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name == "__path__":  # the import system asks for it
            return [str(Path(*sys.modules["pydicom"].__path__, *self.__name__.split(".")[1:]))]
        if name.startswith("__"):
            raise AttributeError(name)
        if submodule := sys.modules.get(f"{self.__name__}.{name}"):
            return submodule
        if name in _FUNCTIONS_BY_MODULE[self.__name__]:
            return self._late(name)
        return getattr(self._loaded(), name)

    def _late(self, name: str) -> Callable[..., Any]:
        return lambda *arguments, **keywords: getattr(self._loaded(), name)(*arguments, **keywords)

    def _loaded(self) -> ModuleType:
        for name in _FUNCTIONS_BY_MODULE:
            if isinstance(sys.modules.get(name), _Postponed):
                del sys.modules[name]
        return import_module(self.__name__)


def postpone_image_code() -> None:
    for name in _FUNCTIONS_BY_MODULE:
        sys.modules.setdefault(name, _Postponed(name))
