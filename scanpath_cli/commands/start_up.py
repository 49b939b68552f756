"""Settings for the whole process that make a short run quicker. Only the command line applies them."""

import gc
import os


def prepare_process() -> None:
    # The matrices are small and the pool already fills the cores, so BLAS threads would only cost time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and little garbage: collecting less often saves a tenth of a short run.
    gc.set_threshold(300_000)
