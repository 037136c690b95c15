"""What pyproject.toml cannot say: the Cython modules, and profiles/ shipping inside `rig`."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_namespace_packages, find_packages, setup

KERNELS = {
    "synth._rainflow": "rainflow",
    "synth._insertion": "insertion",
    "synth._retiming": "retiming",
    "synth._cells": "cells",
    "sim._plant": "plant",
    "sim._bench._faults": "faults",
    "sim._twins._loops": "twins",
    "rig._scans": "scans",
    "rig._ledger._pairing": "pairing",
    "rig._stand._scaling": "scaling",
    "rig._engine._conditioning": "conditioning",
    "rig._supervisor._screen": "screen",
    "rig._control._drive": "drive",
}
# No fused multiply-add: every processor and code path must round alike.
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off"]
PROFILES = [f"rig._profiles.{name}" for name in find_namespace_packages("profiles", exclude=["*__pycache__"])]

setup(
    packages=[*find_packages(include=["rig*", "sim*", "synth*"]), "rig._profiles", *PROFILES],
    package_dir={"rig._profiles": "profiles"},
    options={"build_ext": {"parallel": os.cpu_count()}},
    ext_modules=cythonize(
        [
            Extension(
                module,
                [f"ext/{source}.pyx"],
                include_dirs=["ext"],
                depends=[header.as_posix() for header in Path("ext").glob(f"{source}*.h")],
                extra_compile_args=FLAGS,
            )
            for module, source in KERNELS.items()
        ],
        build_dir="build/cython",
        language_level=3,
    ),
)
