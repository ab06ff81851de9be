"""Run benchmarks one after another, each in a process of its own."""

import argparse
import subprocess
import sys

NAMES = ("speed", "models", "elastic", "ages", "ecosim", "webs", "large")
NAMES += ("shell", "fitting", "shocks", "scale", "optimisers")
ON_REQUEST = ("gpu",)

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument(
    "names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)} (the default), or gpu"
)
for name in parser.parse_args().names or NAMES:
    if name not in NAMES + ON_REQUEST:
        parser.error(f"unknown benchmark '{name}'; choose from {', '.join(NAMES)}.")
    print(f"\n== {name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
