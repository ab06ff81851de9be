"""The 53-group Bering Sea model, beside the same work in an earlier commit.

    JAXBIO_DATA=DATA python -m benchmarks.large [COMMIT]

Each version imports the model for itself, and works in new processes with a cache of its own.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import machine, plain_environment, seconds

RELEASE = "2a27159"
ROOT = Path(__file__).parents[1]
TABLES = "ecopath/eastern_bering_sea_1990s/Ecosense_EBS_{}.csv"

_NOISY = "bering --set *.noise_sd=0.1 --years 30"
EVALUATE = f"evaluate {_NOISY} --replicates 200 --rule benchmark"
EVALUATE += " --rule benchmark,walleye_pollock.hockey-stick"
OPTIMIZE = f"optimize {_NOISY} --replicates 100 --rule benchmark,walleye_pollock.hockey-stick"
OPTIMIZE += " --keep walleye_pollock>0.3"
BATCH = """
import time, jax, numpy as np, jaxbio as jb
model = jb.load("bering")
usual = model.rules["benchmark"]

def run(factor):
    rule = jb.rules.ConstantRates(usual.species, factor * usual.rates)
    return jb.simulate(model, 100, rule=rule).population[-1]

batch, factors, times = jax.jit(jax.vmap(run)), np.linspace(0.5, 1.5, 256), []
for _ in range(4):
    start = time.perf_counter()
    assert np.isfinite(batch(factors)).all()
    times.append((time.perf_counter() - start) / len(factors))
print(min(times))
"""


def measure(source: Path, data: Path) -> dict[str, float]:
    """The seconds of each kind of work, with the jaxbio that is in `source`."""
    with tempfile.TemporaryDirectory() as folder:
        environment = plain_environment(f"{folder}/cache") | {"PYTHONPATH": str(source)}

        def python(*arguments: str | Path) -> bytes:
            command = [sys.executable, *arguments]
            done = subprocess.run(command, cwd=folder, env=environment, capture_output=True)
            if done.returncode:
                sys.exit(done.stderr.decode())
            return done.stdout

        def command(line: str) -> float:
            return seconds(lambda: python("-m", "jaxbio", *line.split()))

        tables = (data.resolve() / TABLES.format(name) for name in ("base", "diet"))
        python("-m", "jaxbio", "import-ecopath", *tables, "--out", "bering")
        return {
            "a run of 100 years, in a batch of 256": float(python("-c", BATCH)),
            "evaluate, with an empty cache": command(EVALUATE),
            "evaluate, again": command(EVALUATE),
            "optimize": command(OPTIMIZE),
        }


def main(data: Path, commit: str = RELEASE) -> None:
    print(machine(), flush=True)
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", commit, "jaxbio"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        before = measure(Path(earlier), data)
    now = measure(ROOT, data)
    print(f"{'seconds':<40}{commit:>10}{'now':>10}{'times faster':>14}")
    for work, time in now.items():
        print(f"{work:<40}{before[work]:10.3g}{time:10.3g}{before[work] / time:14.1f}")


if __name__ == "__main__":
    if "JAXBIO_DATA" in os.environ:
        main(Path(os.environ["JAXBIO_DATA"]), *sys.argv[1:])
    else:
        print("Skipped: set JAXBIO_DATA to the folder of real series.")
