"""Running a user's own operator, and checking what it returns."""

import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from hdrtm_cli.arrays import Floats
from hdrtm_cli.config.functions import FunctionSettings, UserFunction
from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.operators.meter import Meter, Rendering
from hdrtm_cli.scene.model import Scene

ROUNDING = 1e-3  # how far outside [0, 1] a value may be without a warning


def render(scene: Scene, settings: FunctionSettings, meter: Meter) -> Rendering:
    """The function gets its own copy of the light: linear Rec.709, float32, H × W × 3."""
    function, operator = settings.function, load(settings)
    with _as_failure_of(function):
        returned = operator(np.array(scene.rgb, order="C"))
        codes = np.asarray(returned)
    if returned is None:
        raise FileError(Cause.UNSUITABLE, f"{function} returned nothing")
    if codes.shape != scene.rgb.shape:
        problem = f"{function} returned shape {codes.shape}, not {scene.rgb.shape}"
        raise FileError(Cause.UNSUITABLE, problem)
    if codes.dtype.kind != "f":
        problem = f"{function} returned {codes.dtype}, not floats from 0 to 1"
        raise FileError(Cause.UNSUITABLE, problem)
    if not np.isfinite(codes).all():
        raise FileError(Cause.UNSUITABLE, f"{function} returned NaN or infinite values")
    if codes.min() < -ROUNDING or codes.max() > 1 + ROUNDING:
        scene.warnings.append(f"{function} returned values outside [0, 1], which were clipped")
    return Rendering(codes.clip(0, 1))


def load(settings: FunctionSettings) -> Callable[[Floats], ArrayLike]:
    function = settings.function
    with _as_failure_of(function):
        return getattr(_import(function.path, Path(function.path).read_bytes()), function.name)


@lru_cache(maxsize=16)
def _import(path: str, source: bytes) -> ModuleType:
    """Run a file once for each version of it. Python's bytecode cache would miss a quick edit."""
    # Its folder goes last, so that a file there cannot hide a library that we have yet to import.
    if os.path.dirname(path) not in sys.path:
        sys.path.append(os.path.dirname(path))
    module = ModuleType(f"hdrtm_user_{Path(path).stem}")
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses and pickle look for it there
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


@contextmanager
def _as_failure_of(function: UserFunction) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        trace = traceback.TracebackException.from_exception(error)
        trace.stack[:] = [frame for frame in trace.stack if not _is_ours(frame.filename)]
        lines = [frame.lineno for frame in trace.stack if frame.filename == function.path]
        where = f" at line {lines[-1]}" if lines else ""
        said = str(error).strip().partition("\n")[0]
        problem = f"{function} raised {type(error).__name__}{where}"
        failure = FileError(Cause.UNSUITABLE, f"{problem}: {said}" if said else problem)
        failure.details = "".join(trace.format()).splitlines()
        raise failure from error


def _is_ours(filename: str) -> bool:
    return filename in (__file__, contextmanager.__code__.co_filename)
