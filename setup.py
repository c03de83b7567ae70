"""Build the inner loops. Where there is no C compiler, qtool installs without them."""

import sysconfig
from pathlib import Path

from setuptools import Extension, setup

FOLDER = Path("qtool/numerics/c")
# One build serves every Python from 3.11, but for the free-threaded ones, which have no such ABI.
IS_LIMITED = not sysconfig.get_config_var("Py_GIL_DISABLED")
LOOPS = Extension(
    "qtool.numerics._loops",
    sources=sorted(map(str, FOLDER.glob("*.c"))),
    depends=[str(FOLDER / "loops.h")],
    # Sums wrap in Python's own flags, and math sets errno; either keeps a loop from vectorising.
    extra_compile_args=["-O3", "-fno-wrapv", "-fno-math-errno", "-fno-trapping-math"],
    define_macros=[("Py_LIMITED_API", "0x030B0000")] if IS_LIMITED else [],
    py_limited_api=IS_LIMITED,
    optional=True,
)
WHEEL = {"py_limited_api": "cp311"} if IS_LIMITED else {}
setup(ext_modules=[LOOPS], options={"bdist_wheel": WHEEL})
