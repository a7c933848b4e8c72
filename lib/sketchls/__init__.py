"""Sketched least squares: embeddings, LSQR and LSMR, stopping rules, and audits of their bounds.

>>> import numpy as np
>>> import sketchls as sk
>>> rng = np.random.default_rng(0)
>>> A, b = rng.standard_normal((20_000, 20)), rng.standard_normal(20_000)
>>> quick, exact = sk.sketch_and_solve(A, b, rng=0), sk.lstsq(A, b, rng=0)
>>> quick.residual_norm <= 1.05 * exact.residual_norm
True
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Each module is imported on first use, so that `sketchls --help` and the task graph never load Numba.
_PUBLIC = {
    "attainable": ["Attainable"],
    "backward": ["backward_error"],
    "bounds": ["audit"],
    "embeddings": ["EMBEDDINGS", "Sketch", "gaussian", "sparse_sign", "srht"],
    "hadamard": ["fwht"],
    "history": ["History"],
    "krylov": ["lsmr", "lsqr"],
    "operators": ["spectral_norm"],
    "precondition": ["lstsq"],
    "quality": ["Distortion", "distortion"],
    "readers": ["ReadWarning", "read_matrix", "read_problem"],
    "sketch_solve": ["sketch_and_solve"],
    "sketched": ["sketch_problem"],
    "solution": ["RankWarning", "Solution"],
    "stopping": ["NormalResidualBelow", "NormalResidualPlateau", "ResidualPlateau", "Rule", "Tolerance"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}

if TYPE_CHECKING:
    from .attainable import *  # noqa: F403
    from .backward import *  # noqa: F403
    from .bounds import *  # noqa: F403
    from .embeddings import *  # noqa: F403
    from .hadamard import *  # noqa: F403
    from .history import *  # noqa: F403
    from .krylov import *  # noqa: F403
    from .operators import *  # noqa: F403
    from .precondition import *  # noqa: F403
    from .quality import *  # noqa: F403
    from .readers import *  # noqa: F403
    from .sketch_solve import *  # noqa: F403
    from .sketched import *  # noqa: F403
    from .solution import *  # noqa: F403
    from .stopping import *  # noqa: F403
else:
    __all__ = sorted(_HOME)

    def __getattr__(name: str) -> object:
        if name not in _HOME:
            raise AttributeError(f"module 'sketchls' has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(f".{_HOME[name]}", __name__), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
