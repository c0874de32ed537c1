"""High-resolution seismic inversion.

The names below are the public interface. The subpackages are written to be read, and the
notebooks use them, but their names may change from one release to the next.
"""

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
