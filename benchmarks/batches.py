"""The command on a folder of BVH files, as a whole process, against NumPy's reading and writing of their rows.

python -m benchmarks.batches [FILE.bvh]

Without a file it makes one of the size of the CMU database's walk 12_01: 524 frames of 31 joints at 120 a second.
"""

import sys
from functools import partial
from pathlib import Path

from .suite.bench_batches import Batch
from .timing import machine, print_table, race

COPIES = 300


def main() -> None:
    print(machine())
    batch = Batch(COPIES, Path(sys.argv[1]) if sys.argv[1:] else None)
    names = ["`np.loadtxt`, and `np.savetxt` of every fourth row", "`resample --fps 30`", "The same with `--jobs 1`"]
    with batch.folder:
        times = race([batch.with_numpy, batch.with_command, partial(batch.with_command, "--jobs", "1")])
    rows = [[name, f"{taken:.2f}", f"{taken / times[0]:.2f}"] for name, taken in zip(names, times, strict=True)]
    print_table([f"{COPIES} BVH files", "Seconds", "Over NumPy"], rows)


if __name__ == "__main__":
    main()
