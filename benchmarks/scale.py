"""Time and peak memory of `evaluate` on `alaska`, from 100,000 replicates of 50 years to a million.

python -m benchmarks.scale [--sizes N N ...]
"""

import argparse
import multiprocessing
import resource
import sys
from collections.abc import Sequence

import jaxbio as jb
from benchmarks import timing

SIZES = (100_000, 300_000, 1_000_000)
_ONE_CHUNK = 2048


def measure(replicates: int) -> tuple[float, float, float]:
    """Seconds once compiled, this process's peak memory in GB, and the mean catch."""
    model, results = jb.load("alaska"), []

    def work(count: int) -> None:
        results.append(jb.evaluate(model, "published", replicates=count, keep={"sea_lion": 0.8}))

    work(min(replicates, _ONE_CHUNK))
    seconds = timing.seconds(lambda: work(replicates))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return seconds, gigabytes, results[-1]["published"]["catch"].value


def main(sizes: Sequence[int] = SIZES) -> None:
    print(timing.machine())
    print("replicates  seconds  us each  of the first  peak GB  of the first  mean catch")
    first = None
    for size in sizes:
        with multiprocessing.get_context("spawn").Pool(1) as pool:  # so that each peak is its own
            seconds, memory, catch = pool.apply(measure, (size,))
        each = 1e6 * seconds / size
        first = first or (each, memory)
        print(
            f"{size:10,} {seconds:8.1f} {each:8.1f} {each / first[0]:13.2f} "
            f"{memory:8.2f} {memory / first[1]:13.2f} {catch:11,.0f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES)
    main(parser.parse_args().sizes)
