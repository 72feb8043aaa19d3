"""Compiles, caches and calls a function that is written with `tracing`.

It uses numba's LLVM but not numba, which takes longer to start than a small job takes to run.
"""

import ctypes
import hashlib
import struct
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any

import llvmlite
import numpy as np
from llvmlite import binding, ir

from krigbench.atomic import atomic_path
from krigbench.numerics.compiled.cache import COMPILING, cache_folder
from krigbench.numerics.compiled.lanes import INTEGER, REAL, Value, trace
from krigbench.numerics.compiled.tracing import Array, finish

_ELEMENTS = {np.dtype(float): REAL, np.dtype(np.int64): INTEGER, np.dtype(np.int32): ir.IntType(32)}
_DIGEST_SIZE = hashlib.sha256().digest_size
_LOCK = threading.Lock()


class Traced:
    """Makes a kernel, free of the GIL, that takes contiguous arrays, numbers and named tuples of them."""

    def __init__(self, function: Callable[..., None]) -> None:
        self._function, self._name = function, f"{function.__module__}.{function.__qualname__}"
        self._loaded: dict[str, tuple[Any, Any]] = {}

    def __call__(self, *arguments: Any) -> None:
        kinds, words = zip(*_flattened(arguments), strict=True)
        if (signature := " ".join(kinds)) not in self._loaded:
            with _LOCK, _counted_as_compiling():
                if signature not in self._loaded:
                    self._loaded[signature] = self._load(signature, arguments)
        if self._loaded[signature][0](b"".join(words)):
            raise MemoryError(f"no room for the scratch of {self._name}")

    def _load(self, signature: str, arguments: tuple[Any, ...]) -> tuple[Any, Any]:
        """The function, and the engine that owns its code."""
        machine, description = _host()
        key = hashlib.sha256(f"{self._name} {signature} {description}".encode()).hexdigest()[:16]
        path, stored = cache_folder(self._function.__module__) / f"{self._function.__name__}-{key}.o", b""
        with suppress(OSError):
            stored = path.read_bytes()
        # LLVM would end the process on a damaged file.
        if hashlib.sha256(code := stored[_DIGEST_SIZE:]).digest() != stored[:_DIGEST_SIZE]:
            COMPILING.info("compiling %s", self._name)
            code = _compile(self._function, arguments, machine)
            with suppress(OSError), atomic_path(path) as temporary:
                temporary.write_bytes(hashlib.sha256(code).digest() + code)
        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
        engine.add_object_file(binding.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)(
            engine.get_function_address("kernel")
        ), engine


def _flattened(argument: Any) -> Iterator[tuple[str, bytes]]:
    """The kind of each part, and its words: a number, or an array's address and shape."""
    if isinstance(argument, tuple):
        for part in argument:
            yield from _flattened(part)
    elif isinstance(argument, np.ndarray):
        if not argument.flags.c_contiguous or argument.dtype not in _ELEMENTS:
            raise TypeError("a traced kernel takes only contiguous arrays of float64, int64 or int32")
        words = struct.pack(f"Q{argument.ndim}q", argument.ctypes.data, *argument.shape)
        yield f"{argument.dtype.str}[{argument.ndim}]", words
    else:
        kind = "d" if isinstance(argument, float) else "q"
        yield kind, struct.pack(kind, argument)


def _unflattened(argument: Any, word: Callable[[], Any]) -> Any:
    """What the traced function sees in place of `argument`, from the next words."""
    if isinstance(argument, tuple):
        return type(argument)(*(_unflattened(part, word) for part in argument))
    if isinstance(argument, np.ndarray):
        pointer = trace.builder.inttoptr(word(), _ELEMENTS[argument.dtype].as_pointer())
        return Array(pointer, [Value(word()) for _ in argument.shape])
    return Value(trace.builder.bitcast(word(), REAL) if isinstance(argument, float) else word())


def _compile(function: Callable[..., None], arguments: tuple[Any, ...], machine: Any) -> bytes:
    module = ir.Module()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    entry = ir.Function(module, ir.FunctionType(INTEGER, [INTEGER.as_pointer()]), "kernel")
    # The loops are already vectorised and tiled. Unrolling them would only cost time to compile.
    entry.attributes.add("optsize")
    entry.attributes.add("nounwind")
    trace.builder, trace.allocations = (builder := ir.IRBuilder(entry.append_basic_block())), []
    words = (builder.load(builder.gep(entry.args[0], [INTEGER(k)]), align=1) for k in range(sys.maxsize))
    function(*(_unflattened(argument, words.__next__) for argument in arguments))
    finish(status=0)
    parsed = binding.parse_assembly(str(module))
    # This catches a value that was changed inside a loop without being a `Variable`, and is used after it.
    parsed.verify()
    passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(speed_level=2))
    passes.getModulePassManager().run(parsed, passes)
    return bytes(machine.emit_object(parsed))


def _host() -> tuple[Any, str]:
    """This processor as LLVM's target, and all that its code depends on."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    triple, name, features = binding.get_process_triple(), binding.get_host_cpu_name(), ""
    with suppress(RuntimeError):
        features = binding.get_host_cpu_features().flatten()
    target = binding.Target.from_triple(triple)
    relocation = "static" if target.name.startswith("x86") else "default"  # As numba chooses.
    machine = target.create_target_machine(name, features, reloc=relocation, codemodel="jitdefault", jit=True)
    return machine, f"{triple} {name} {features} {llvmlite.__version__}"


def _counted_as_compiling() -> AbstractContextManager[Any]:
    """Whoever times a fit has imported numba, and leaves out the time for which its compiler is held."""
    if "numba" not in sys.modules:
        return nullcontext()
    import numba

    return numba.core.compiler_lock.global_compiler_lock
