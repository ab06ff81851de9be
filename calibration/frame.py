"""What every study shares: its command line, and its tables as Markdown.

A study is a function of the data folder that yields `(title, table)` as each is ready.
"""

import argparse
import inspect
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import jaxbio as jb
from jaxbio.cli.runtime import keep_compiled_code

Tables = Iterator[tuple[str, pd.DataFrame]]


def run(study: Callable[[Path], Tables]) -> None:
    """Read the command line, and print the study's tables."""
    parser = argparse.ArgumentParser(description=inspect.getdoc(inspect.getmodule(study)))
    parser.add_argument("data", metavar="DATA", type=Path, help="the folder of real series")
    folder = parser.parse_args().data
    keep_compiled_code()
    try:
        for title, table in study(folder):
            print(f"## {title}\n\n{markdown(table)}\n", flush=True)
    except jb.InputError as error:
        parser.exit(2, f"{error}\n")
    except jb.NumericalError as error:
        parser.exit(1, f"{error}\n")


def read(data: Path, name: str) -> pd.DataFrame:
    """One table of the data folder."""
    if not (data / name).is_file():
        raise jb.InputError(f"{data / name} is missing; calibration/README.md gives its source.")
    return pd.read_csv(data / name)


def markdown(table: pd.DataFrame) -> str:
    """A table with its index, if that has a name."""
    table = table.reset_index() if any(table.index.names) else table
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(_cell, row))} |" for row in rows)


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
