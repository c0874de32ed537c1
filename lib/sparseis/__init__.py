"""High-resolution seismic inversion.

The names below are the public interface. The subpackages are written to be read, and the
notebooks use them, but their names may change from one release to the next.
"""

from sparseis._checks import SparseisWarning
from sparseis.io.logs import Logs, read_logs
from sparseis.io.seismic import Seismic, read_seismic
from sparseis.methods.ava import AvaResult, invert_ava
from sparseis.methods.gathers import supergathers
from sparseis.physics.ava_operator import ava_operator
from sparseis.physics.wavelets import Wavelet, estimate_wavelet, ricker
from sparseis.solvers.fista import fista

__version__ = "0.1.0"

__all__ = [
    "AvaResult",
    "Logs",
    "Seismic",
    "SparseisWarning",
    "Wavelet",
    "ava_operator",
    "estimate_wavelet",
    "fista",
    "invert_ava",
    "read_logs",
    "read_seismic",
    "ricker",
    "supergathers",
]
