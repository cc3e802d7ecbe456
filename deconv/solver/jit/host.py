"""The processor that the machine code is for, and the name that it is kept under."""

import hashlib
from contextlib import suppress
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm


def target_machine() -> llvm.TargetMachine:
    """Return LLVM's description of this computer."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = _processor()
    return llvm.Target.from_triple(triple).create_target_machine(name, features, jit=True)


def _processor() -> tuple[str, str, str]:
    features = ""
    with suppress(RuntimeError):  # Not every system tells.
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _fingerprint() -> str:
    digest = hashlib.sha256(repr((llvmlite.__version__, _processor())).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


# Taken on import, since the package may be upgraded under a running program.
CODE_NAME = f"deconv-solver-{_fingerprint()}.bin"
