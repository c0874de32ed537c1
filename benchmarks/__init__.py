"""Speed and memory beside other libraries. `make bench` runs `python -m benchmarks`.

A part is a pair of files. PART.py has `measure(tiny)`, which returns a dict of figures, or None
if this machine cannot run it. It may have `AT_LEAST` and `AT_MOST`, the targets of some figures.
PART.md has the words around them.
"""

import os

# Where these are set they hold NumPy to slow kernels, which would flatter us.
for variable in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(variable, None)
