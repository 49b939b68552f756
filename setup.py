"""Builds every .pyx file as an extension. All other metadata is in pyproject.toml; docs/building.md has the reasons.

SCANPATH_DEBUG=1 turns on bounds checks and a full recount after every move.
"""

import os
import sys
import sysconfig
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import Cython
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.modified import newer_group

DEBUG = os.environ.get("SCANPATH_DEBUG") == "1"
# One binary serves Python 3.11 and later. Free-threaded Python has no such stable interface.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
# Cython's support code, compiled once for all extensions. It fits only those of the same Cython version.
SHARED_MODULE = "scanpath_cli._cyutility"
BUILD_FOLDER = Path("build", "debug" if DEBUG else "release", f"cython-{Cython.__version__}")

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": DEBUG,
    "initializedcheck": DEBUG,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}


def compiler_flags(name):
    if sys.platform == "win32":
        return ["/O2"]
    if name == SHARED_MODULE:
        return ["-Og", "-g0"]
    # No fused multiply-add: it rounds differently, and a seed must give one order on every CPU.
    return ["-O2", "-ftree-vectorize", "-g0", "-ffp-contract=off", "-fno-math-errno", "-Wno-unused"]


def extension(name, sources):
    macros = [("SCANPATH_DEBUG", str(int(DEBUG)))]
    if STABLE_ABI:
        macros.append(("Py_LIMITED_API", "0x030B0000"))
    return Extension(
        name, sources, extra_compile_args=compiler_flags(name), define_macros=macros, py_limited_api=STABLE_ABI
    )


def all_extensions():
    extensions = [extension("scanpath_cli._sa_core", ["_sa_core.pyx"])]
    for path in sorted(Path("scanpath_cli").rglob("*.pyx")):
        extensions.append(extension(".".join(path.with_suffix("").parts), [path.as_posix()]))
    return [extension(SHARED_MODULE, []), *extensions]


class BuildChanged(build_ext):
    """Translates and compiles on all cores, and only the extensions whose sources have changed."""

    def run(self):
        self.parallel = min(os.cpu_count() or 1, len(self.extensions))
        if self.inplace:
            # pip offers an empty folder each time, in which every extension would be built again.
            self.build_lib = str(BUILD_FOLDER / f"in-place.{sysconfig.get_platform()}")
            self.remove_shadowing_binaries()
        super().run()

    def build_extensions(self):
        from Cython.Build import cythonize

        translate = partial(
            cythonize,
            build_dir=str(BUILD_FOLDER / "c"),
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=SHARED_MODULE,
            force=True,
        )
        changed = [extension for extension in self.extensions if self.force or self.has_changed(extension)]
        # The compiler starts on each C file as soon as it is there, so no core waits.
        with ProcessPoolExecutor(self.parallel) as pool:
            self.translations = {extension.name: pool.submit(translate, [extension]) for extension in changed}
            super().build_extensions()

    def build_extension(self, extension):
        if extension.name in self.translations:
            (translated,) = self.translations[extension.name].result()
            extension.sources = translated.sources
            super().build_extension(extension)

    def copy_extensions_to_source(self):
        # Whatever their dates: the binaries in place may be those of the other build, debug or release.
        self.force = True
        super().copy_extensions_to_source()

    def has_changed(self, extension):
        from Cython.Build.Dependencies import create_dependency_tree

        inputs = {"setup.py"}
        for source in extension.sources:
            inputs.update(create_dependency_tree().all_dependencies(source))
        # pip installs Cython anew for each build, so the dates of its own files say nothing.
        own_inputs = [path for path in inputs if not Path(path).is_relative_to(Path(Cython.__file__).parent)]
        return newer_group(own_inputs, self.get_ext_fullpath(extension.name))

    def remove_shadowing_binaries(self):
        """Python would import a binary built for its own version in preference to the one built here."""
        if not STABLE_ABI:
            return
        for extension in self.extensions:
            module = Path(*extension.name.split("."))
            module.with_suffix(sysconfig.get_config_var("EXT_SUFFIX")).unlink(missing_ok=True)


if __name__ == "__main__":
    options = {"build": {"build_base": str(BUILD_FOLDER)}}
    if STABLE_ABI:
        options["bdist_wheel"] = {"py_limited_api": "cp311"}
    setup(ext_modules=all_extensions(), cmdclass={"build_ext": BuildChanged}, options=options)
