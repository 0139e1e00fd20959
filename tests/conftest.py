"""Settings for the whole suite."""

import os

# Tests run side by side on small arrays, where a thread pool for each only gets in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
