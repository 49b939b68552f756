"""Settings for the whole process that make a short run quicker. Only the command line applies them."""

import gc
import os
import sys


class _PillowOnlyForPictures:
    """pydicom loads Pillow where it is installed, for pixel data, which scanpath never decodes."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name == "PIL" and "matplotlib" not in sys.modules:
            raise ModuleNotFoundError("Pillow is loaded only for matplotlib", name=name)


def prepare_process() -> None:
    # The matrices are small and the pool already fills the cores, so BLAS threads would only cost time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and little garbage: collecting less often saves a tenth of a short run.
    gc.set_threshold(300_000)
    sys.meta_path.insert(0, _PillowOnlyForPictures())
