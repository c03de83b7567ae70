"""Build the inner loops. Where there is no C compiler, qtool installs without them."""

from pathlib import Path

from setuptools import Extension, setup

FOLDER = Path("qtool/numerics/c")
LOOPS = Extension(
    "qtool.numerics._loops",
    sources=sorted(map(str, FOLDER.glob("*.c"))),
    depends=[str(FOLDER / "loops.h")],
    # Sums wrap in Python's own flags, and math sets errno; either keeps a loop from vectorising.
    extra_compile_args=["-O3", "-fno-wrapv", "-fno-math-errno", "-fno-trapping-math"],
    py_limited_api=True,
    optional=True,
)
setup(ext_modules=[LOOPS], options={"bdist_wheel": {"py_limited_api": "cp311"}})
