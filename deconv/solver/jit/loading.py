"""Put the kernels' machine code in memory, and have it made first if it is not in the cache."""

import functools
import logging
import os
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from threading import Lock

import llvmlite.binding as llvm

from deconv.solver.jit import cache
from deconv.solver.jit.host import CODE_NAME, target_machine
from deconv.solver.jit.language import KERNELS

logger = logging.getLogger(__name__)
_lock = Lock()
if hasattr(os, "register_at_fork"):  # A child must not inherit the lock from a compiling thread.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def load() -> llvm.ExecutionEngine:
    """Return the compiled kernels. The first call on a machine takes some seconds."""
    with _lock:
        return _engine()


@functools.cache
def _engine() -> llvm.ExecutionEngine:
    try:
        llvm.check_jit_execution()
    except OSError as error:  # Loading the code would end in a segmentation fault.
        raise PermissionError(
            "This system forbids executable memory, which the solver needs. Ask for it to be "
            "allowed (SELinux's execmem, or systemd's MemoryDenyWriteExecute), or use another "
            "machine. --method nnls does without it, but not with --tumour."
        ) from error
    code = cache.read(CODE_NAME)
    if code is None:
        # A program that has set up no logging shows only warnings, and its user is waiting too.
        level = logging.INFO if logger.hasHandlers() else logging.WARNING
        logger.log(level, "Compiling the solver for this machine, once: five or ten seconds.")
        code = _compile()
        cache.write(CODE_NAME, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def _compile() -> bytes:
    modules = list(dict.fromkeys(kernel.__module__ for kernel in KERNELS))
    # Python may be a part of another program, or be allowed no more processes.
    if Path(sys.executable or "").name.lower().startswith("python"):
        with suppress(OSError, RuntimeError):
            # Two, since each takes 200 MB and a cluster's job may have little to spare.
            first, second = _translate_elsewhere(modules[::2], modules[1::2])
            first.link_in(second)
            return bytes(target_machine().emit_object(first))
    from deconv.solver.jit.translation import translate

    return bytes(target_machine().emit_object(translate(modules)))


def _translate_elsewhere(*shares: list[str]) -> list[llvm.ModuleRef]:
    """Run a process for each list of modules. One that fails writes nothing that LLVM accepts."""
    # The user's settings for numba are meant for other code.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    environment |= {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    program = [sys.executable, "-P", "-m", "deconv.solver.jit.translation", CODE_NAME]
    null, processes = subprocess.DEVNULL, []
    with ExitStack() as stack:
        for share in shares:
            process = subprocess.Popen(
                program + share, env=environment, stdin=null, stdout=subprocess.PIPE, stderr=null
            )
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)  # On an interrupt.
        return [llvm.parse_bitcode(process.communicate()[0]) for process in processes]
