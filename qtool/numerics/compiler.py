"""The process that compiles one kernel with numba: MODULE NAME FORMS CACHE_FILE.

It allows no reordering or fusing of arithmetic, so the result has the bits of numpy's.
"""

import importlib
import sys
from pathlib import Path
from typing import Any

from qtool.numerics import compiled, machine_code

_SETTINGS = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True}
_OF_THE_C_LIBRARY = ("llvm.", "memcpy", "memmove", "memset")


def _vector_dot() -> Any:
    """`compiled.dot`. Left to itself, LLVM would vectorise a sum only by changing its order."""
    import numba
    from llvmlite import ir
    from numba.core import cgutils

    vector = ir.VectorType(ir.FloatType(), compiled.DOT_SUMS)

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        sums = cgutils.alloca_once_value(builder, ir.Constant(vector, None))
        first, step = (given[4].type(value) for value in (0, compiled.DOT_SUMS))
        with cgutils.for_range_slice(builder, first, given[4], step) as (done, _):
            runs = []
            for at in (0, 2):
                data = context.make_array(signature.args[at])(context, builder, given[at]).data
                start = builder.gep(data, [builder.add(given[at + 1], done)])
                runs.append(builder.load(builder.bitcast(start, vector.as_pointer()), align=4))
            builder.store(builder.fadd(builder.load(sums), builder.fmul(*runs)), sums)
        folded = builder.load(sums)
        while (half := folded.type.count // 2) > 0:
            mask = ir.VectorType(ir.IntType(32), half)
            halves = (mask(list(range(start, start + half))) for start in (0, half))
            folded = builder.fadd(*(builder.shuffle_vector(folded, folded, m) for m in halves))
        return builder.extract_element(folded, ir.IntType(32)(0))

    def dot(_: Any, left: Any, start: Any, right: Any, other: Any, count: Any) -> Any:
        return numba.float32(left, numba.int64, right, numba.int64, numba.int64), generate

    return numba.extending.intrinsic(dot)


def _entry(kernel: Any, forms: str) -> Any:
    """A C function that takes each array as its address and shape."""
    import numba
    import numpy as np

    types: list[Any] = []
    arguments = []
    for form in forms.split(","):
        first, (kind, _, axes) = len(types), form.partition(":")
        types += [numba.types.voidptr, *[numba.int64] * int(axes)] if form else [numba.int64]
        shape = "".join(f"w{at}, " for at in range(first + 1, len(types)))
        arguments.append(f"carray(w{first}, ({shape}), np.{kind})" if form else f"w{first}")
    words = ", ".join(f"w{at}" for at in range(len(types)))
    names = {"kernel": kernel, "carray": numba.carray, "np": np}
    function = eval(f"lambda {words}: kernel({', '.join(arguments)})", names)
    return numba.cfunc(numba.void(*types), error_model="numpy")(function)


def object_code(module_name: str, name: str, forms: str) -> bytes:
    """Machine code that needs nothing of numba or Python."""
    import llvmlite.binding as llvm
    import numba

    compiled.dot = _vector_dot()
    compiled.jit, compiled.each = numba.njit(**_SETTINGS), range  # type: ignore[assignment]
    entry = _entry(getattr(importlib.import_module(module_name), name), forms)
    # numba calls the C library's square root, which does not vectorise.
    text = entry.inspect_llvm().replace("@sqrtf(", "@llvm.sqrt.f32(")
    module, machine = llvm.parse_assembly(text), machine_code.host_machine()
    for function in module.functions:
        if function.name == entry.native_name:
            function.name = machine_code.ENTRY
        elif not function.is_declaration:
            function.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    needed = [function.name for function in module.functions if function.is_declaration]
    if outside := [own for own in needed if not own.startswith(_OF_THE_C_LIBRARY)]:
        raise SystemExit(f"{name} calls {', '.join(outside)}")
    return machine.emit_object(module)


if __name__ == "__main__":
    made = machine_code.made_once(Path(sys.argv[4]), lambda: object_code(*sys.argv[1:4]))
    sys.stdout.buffer.write(made)
