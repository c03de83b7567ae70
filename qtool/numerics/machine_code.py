"""Keep and load the kernels' machine code. The cache is only ever a saving: whatever is wrong with
it, the job goes on."""

import ctypes
import fcntl
import hashlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

ENTRY = "qtool_kernel"
_DIGEST_BYTES = 32
_engines: list[Any] = []  # they own the loaded code


def cache_path(source: Callable[..., None], forms: str) -> Path:
    """It changes with the source, the arguments and the processor, so machines can share a home."""
    files = [source.__code__.co_filename, *Path(__file__).parent.glob("compile[dr].py")]
    processor = np._core._multiarray_umath.__cpu_features__  # type: ignore[attr-defined]
    digest = hashlib.sha256(f"{forms} {sys.platform} {processor} {_processor_flags()}".encode())
    for file in sorted(map(str, files)):
        digest.update(Path(file).read_bytes())
    folder = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(folder, "qtool", f"{source.__name__.strip('_')}-{digest.hexdigest()[:24]}")


def _processor_flags() -> str:
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return ""


def sealed(code: bytes) -> bytes:
    """The code after its digest, by which damage is seen."""
    return hashlib.sha256(code).digest() + code


def save(path: Path, content: bytes) -> None:
    """Put it in the cache, if that can be written."""
    with suppress(OSError):
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            Path(folder, "code").write_bytes(content)
            Path(folder, "code").replace(path)


def _stored(path: Path) -> bytes:
    """What the cache holds there, if it is whole and this user's: nobody else's code is run."""
    with suppress(OSError), open(path, "rb") as file:
        content = file.read() if os.fstat(file.fileno()).st_uid == os.getuid() else b""
        if content == sealed(content[_DIGEST_BYTES:]):
            return content
    return b""


def made_once(path: Path, make: Callable[[], bytes]) -> bytes:
    """The sealed code for `path`. Of the many jobs of a loop or a cluster, one compiles it while
    the rest wait."""
    with ExitStack() as stack:
        with suppress(OSError):
            path.parent.mkdir(0o700, parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(open(f"{path}.lock", "a")), fcntl.LOCK_EX)
        if not (content := _stored(path)):
            save(path, content := sealed(make()))
        return content


def cached(source: Callable[..., None], forms: str) -> Callable[..., None] | None:
    """The code that an earlier job compiled."""
    with suppress(OSError):
        return _loaded(_stored(cache_path(source, forms)), forms)
    return None


def built(source: Callable[..., None], forms: str) -> Callable[..., None] | None:
    """Compile in another process. That fills the cache even if this one ends first."""
    with suppress(OSError):
        words = [source.__module__, source.__name__, forms, str(cache_path(source, forms))]
        done = subprocess.run(
            [sys.executable, "-P", "-m", "qtool.numerics.compiler", *words],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, _search_path()))},
        )
        return _loaded(done.stdout, forms)
    return None


def _search_path() -> list[str]:
    return [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]


def host_machine() -> Any:
    """LLVM's description of this processor."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = ""
    with suppress(RuntimeError):  # some systems do not say
        features = llvm.get_host_cpu_features().flatten()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(llvm.get_host_cpu_name(), features, opt=3, jit=True)


def _loaded(content: bytes, forms: str) -> Callable[..., None] | None:
    if content != sealed(code := content[_DIGEST_BYTES:]):
        return None
    import llvmlite.binding as llvm

    machine = host_machine()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    address = engine.get_function_address(ENTRY)
    # An address or an integer for each argument, and a length for each axis.
    words = sum(1 + int(form.partition(":")[2] or 0) for form in forms.split(","))
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * words)(address) if address else None
