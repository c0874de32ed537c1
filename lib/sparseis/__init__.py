"""High-resolution seismic inversion.

The names below are the public interface. The subpackages are written to be read, and the
notebooks use them, but their names may change from one release to the next.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sparseis._checks import SparseisWarning
    from sparseis.io.logs import Logs, read_logs
    from sparseis.io.seismic import Seismic, read_seismic
    from sparseis.methods.ava import AvaResult, invert_ava
    from sparseis.methods.avo_nmo import AvoNmoResult, invert_avo_nmo
    from sparseis.methods.blind import BlindResult, invert_ava_blind
    from sparseis.methods.gathers import supergathers
    from sparseis.methods.impedance import ImpedanceResult, invert_impedance
    from sparseis.methods.migration import MigrationResult, migrate
    from sparseis.methods.well_tie import WellTie, tie_well
    from sparseis.physics.ava_operator import ava_operator
    from sparseis.physics.poststack import poststack_operator
    from sparseis.physics.wavelets import VaryingRicker, Wavelet, estimate_wavelet, ricker
    from sparseis.solvers.annealing import anneal
    from sparseis.solvers.fista import fista
    from sparseis.solvers.reweighted import reweighted_cg
    from sparseis.solvers.tv_fista import tv_fista

__version__ = "0.1.0"

__all__ = [
    "AvaResult",
    "AvoNmoResult",
    "BlindResult",
    "ImpedanceResult",
    "Logs",
    "MigrationResult",
    "Seismic",
    "SparseisWarning",
    "VaryingRicker",
    "Wavelet",
    "WellTie",
    "anneal",
    "ava_operator",
    "estimate_wavelet",
    "fista",
    "invert_ava",
    "invert_ava_blind",
    "invert_avo_nmo",
    "invert_impedance",
    "migrate",
    "poststack_operator",
    "read_logs",
    "read_seismic",
    "reweighted_cg",
    "ricker",
    "supergathers",
    "tie_well",
    "tv_fista",
]

_HOMES = {
    "_checks": ["SparseisWarning"],
    "io.logs": ["Logs", "read_logs"],
    "io.seismic": ["Seismic", "read_seismic"],
    "methods.ava": ["AvaResult", "invert_ava"],
    "methods.avo_nmo": ["AvoNmoResult", "invert_avo_nmo"],
    "methods.blind": ["BlindResult", "invert_ava_blind"],
    "methods.gathers": ["supergathers"],
    "methods.impedance": ["ImpedanceResult", "invert_impedance"],
    "methods.migration": ["MigrationResult", "migrate"],
    "methods.well_tie": ["WellTie", "tie_well"],
    "physics.ava_operator": ["ava_operator"],
    "physics.poststack": ["poststack_operator"],
    "physics.wavelets": ["VaryingRicker", "Wavelet", "estimate_wavelet", "ricker"],
    "solvers.annealing": ["anneal"],
    "solvers.fista": ["fista"],
    "solvers.reweighted": ["reweighted_cg"],
    "solvers.tv_fista": ["tv_fista"],
}


def __getattr__(name: str) -> Any:
    """Import each name on first use, so that the command's --help does not wait for Numba."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"sparseis.{module}"), name)
    raise AttributeError(f"module 'sparseis' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
