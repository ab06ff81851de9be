"""How long the commands take from a shell, as multiples of `python -c 'import jax'`.

python -m benchmarks.shell [--no-demo]
"""

import argparse
import statistics
import subprocess
import sys
import tempfile

from benchmarks import timing

ROUNDS = 7
IMPORT = ("-c", "import jax")
HELP = ("-m", "jaxbio", "--help")
SIMULATE = ("-m", "jaxbio", "simulate", "alaska", "--years", "100")
DEMO = ("-m", "jaxbio", "demo")


def seconds(arguments: tuple[str, ...], folder: str) -> float:
    """The wall time of a new process, whose cache and results are in `folder`."""
    environment = timing.plain_environment(folder)
    command = [sys.executable, *arguments]
    return timing.seconds(
        lambda: subprocess.check_output(
            command, cwd=folder, env=environment, stderr=subprocess.STDOUT
        )
    )


def main(demo: bool = True) -> None:
    """Print each command's time. The quick ones take turns, and their medians are compared."""
    print(timing.machine(), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        seconds(HELP, folder)  # Python writes its bytecode
        first = seconds(SIMULATE, folder)
        rounds = [[seconds(one, folder) for one in (IMPORT, HELP, SIMULATE)] for _ in range(ROUNDS)]
    base, helping, second = map(statistics.median, zip(*rounds, strict=True))
    _row("python -c 'import jax'", base)
    _row("jaxbio --help", helping, f"{helping / base:.2f} x the import")
    _row("jaxbio simulate, empty cache", first)
    _row("jaxbio simulate, again", second, f"{second / base:.2f} x the import")
    if demo:
        with tempfile.TemporaryDirectory() as folder:
            cold, warm = seconds(DEMO, folder), seconds(DEMO, folder)
        _row("jaxbio demo, empty cache", cold)
        _row("jaxbio demo, again", warm, f"{warm / cold:.2f} x the first time")


def _row(what: str, time: float, comparison: str = "") -> None:
    print(f"{what:<30}{time:8.2f} s   {comparison}".rstrip(), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-demo", action="store_true", help="leave out the demo")
    main(demo=not parser.parse_args().no_demo)
