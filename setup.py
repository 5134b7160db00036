"""Compile every kernel module. They are Python files with C types, and also run uncompiled."""

import compileall
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

DIRECTIVES = {
    "boundscheck": False,
    "wraparound": False,  # a kernel never uses a negative index
    "initializedcheck": False,
    "cdivision": True,  # nor % or // of a negative number
    "cpow": True,
    "infer_types": True,
    "language_level": 3,
}
# Without errno, sqrt is one instruction and its loops vectorise. The results are the same.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno"]


def extension(path: Path) -> Extension:
    name = ".".join(path.with_suffix("").parts)
    # Cython's own complex type is multiplied inline, and C's through a slow library call.
    return Extension(
        name, [path.as_posix()], extra_compile_args=FLAGS, define_macros=[("CYTHON_CCOMPLEX", "0")]
    )


kernels = [extension(path) for path in sorted(Path("qground").rglob("*_kernels.py"))]
modules = cythonize(kernels, compiler_directives=DIRECTIVES, build_dir="build/c", quiet=True)
for module in modules:
    module.optional = True  # with no C compiler the install goes on

if "editable_wheel" in sys.argv:
    # pip does this for any other install. Where Python may not write bytecode, each run would compile anew.
    compileall.compile_dir("qground", quiet=2)

setup(
    packages=[*find_packages(include=["qground*"]), "qground.inputs"],
    package_dir={"qground.inputs": "inputs"},
    package_data={"": ["*.css", "*.pyi"], "qground.inputs": ["*.toml", "*.dat"]},
    ext_modules=modules,
)
