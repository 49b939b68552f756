"""Builds the Cython extensions. All other metadata is in pyproject.toml.

SCANPATH_DEBUG=1 turns on bounds checks and a full recount after every move.
"""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

DEBUG = os.environ.get("SCANPATH_DEBUG") == "1"
BUILD_FOLDER = "build/debug" if DEBUG else "build/release"

# No fused multiply-add: it rounds differently, and a seed must give one order on every CPU.
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]

sources = {"scanpath_cli._sa_core": Path("_sa_core.pyx")}
for path in sorted(Path("scanpath_cli").rglob("*.pyx")):
    sources[".".join(path.with_suffix("").parts)] = path

setup(
    ext_modules=cythonize(
        [
            Extension(
                name,
                [path.as_posix()],
                extra_compile_args=FLAGS,
                define_macros=[("SCANPATH_DEBUG", str(int(DEBUG)))],
            )
            for name, path in sources.items()
        ],
        build_dir=f"{BUILD_FOLDER}/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": DEBUG,
            "initializedcheck": DEBUG,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build": {"build_base": BUILD_FOLDER}, "build_ext": {"parallel": os.cpu_count()}},
)
