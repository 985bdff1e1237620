"""asv: the command on a long TUM file, as a whole process, and tables of each format."""

import tempfile
from pathlib import Path

from quatarray import io

from ..tables import JOBS, command_cost, numpy_cost, write_trajectory
