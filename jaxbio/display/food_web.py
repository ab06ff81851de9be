"""The layout of a food web's diagram: eaters above their food, in rows by trophic level."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Int

from jaxbio.core.names import Link
from jaxbio.display.spelling import Spelling
from jaxbio.display.words import label

MAX_DRAWN_LINKS = 5_000
_MOST_IN_A_ROW = 8
_MOST_LETTERS = 22
_HEIGHT = 26  # of a box, in pixels
_LETTER = 7.5  # the width allowed for one


@dataclass(frozen=True)
class Node:
    name: str
    text: str
    role: str  # "pool", "species" or "marked"
    x: float
    y: float
    width: float


@dataclass(frozen=True)
class Edge:
    eater: int
    food: int
    path: str


@dataclass(frozen=True)
class Diagram:
    """Boxes and curves, in pixels, for the report to draw as SVG."""

    nodes: tuple[Node, ...]
    edges: tuple[Edge, ...]
    width: float
    height: float
    caption: str = ""


def lay_out(
    species: Sequence[str],
    links: Sequence[str],
    marked: Collection[str] = (),
    caption: str = "",
    typed: Spelling = str,
) -> Diagram:
    """Place `species`, and the pools that `links` (each `eater:food`) name as food."""
    pairs = [Link.parse(link) for link in links]
    names = list(dict.fromkeys([*species, *(name for pair in pairs for name in pair)]))
    index = {name: i for i, name in enumerate(names)}
    eater, food = np.array([[index[a], index[b]] for a, b in pairs], int).reshape(-1, 2).T
    levels = trophic_levels(np.arange(len(names)) >= len(species), eater, food)

    texts = [_clipped(typed(label(name))) for name in names]
    widths = np.array([_LETTER * len(text) + 18 for text in texts])
    rows = _rows(levels, eater, food)
    crowded = max(map(len, rows)) > 4
    width = max(340.0, *((widths[row] + (8 if crowded else 40)).sum() for row in rows))
    spacing = 52 if len(rows) > 8 else 66
    x = np.zeros(len(names))
    y = np.zeros(len(names))
    for height, row in enumerate(reversed(rows)):
        y[row] = _HEIGHT + height * spacing
        slots = widths[row] + (width - widths[row].sum()) / len(row)
        x[row] = np.cumsum(slots) - slots / 2
    for row in rows:  # one that has a row to itself stands over its food
        below = food[(eater == row[0]) & (y[food] > y[row[0]])]
        if len(row) == 1 and below.size:
            x[row] = np.clip(x[below].mean(), widths[row] / 2 + 2, width - widths[row] / 2 - 2)

    roles = ["marked" if name in marked else "species" for name in species]
    roles += ["pool"] * (len(names) - len(species))
    nodes = tuple(map(Node, names, texts, roles, *(v.round(1).tolist() for v in (x, y, widths))))
    drawn = zip(eater.tolist(), food.tolist(), strict=True) if len(links) <= MAX_DRAWN_LINKS else ()
    edges = tuple(Edge(a, b, _curve(nodes[b], nodes[a])) for a, b in drawn)
    return Diagram(nodes, edges, round(width), y.max() + _HEIGHT, caption)


def trophic_levels(
    pool: np.ndarray, eater: Int[np.ndarray, " links"], food: Int[np.ndarray, " links"]
) -> Float[np.ndarray, " nodes"]:
    """Pools are at 0; a species is 1 above the mean of its foods, leaving out its own kind."""
    others = eater != food
    eater = eater[others]
    food = food[others]
    foods = np.maximum(np.bincount(eater, minlength=pool.size), 1)
    levels = np.zeros(pool.size)
    for _ in range(100):  # enough for any real cycle, and an end for one that nothing feeds
        levels = np.where(pool, 0.0, 1 + np.bincount(eater, levels[food], pool.size) / foods)
    return levels


def _rows(levels: np.ndarray, eater: np.ndarray, food: np.ndarray) -> list[np.ndarray]:
    """Rows from the bottom up, each ordered so that its members lie near those they touch."""
    bands = np.floor(2 * levels + 0.5)
    rows = []
    for band in np.unique(bands):
        members = np.flatnonzero(bands == band)
        members = members[np.argsort(levels[members], kind="stable")]
        rows += np.array_split(members, -(-members.size // _MOST_IN_A_ROW))
    place = np.full(levels.size, 0.5)
    for sweep, (own, other) in enumerate([(eater, food), (food, eater)] * 2 + [(eater, food)]):
        for row in rows[:: -1 if sweep % 2 else 1]:
            total = np.bincount(own, place[other], levels.size) + 0.01 * place
            mean = total / (np.bincount(own, minlength=levels.size) + 0.01)
            row[:] = row[np.argsort(mean[row], kind="stable")]
            place[row] = (np.arange(row.size) + 0.5) / row.size
    return rows


def _curve(food: Node, eater: Node) -> str:
    """An SVG path from the edge of the food's box to the edge of the eater's."""
    half = _HEIGHT / 2
    x0 = food.x
    x1 = eater.x
    if food is eater:
        x0 = x0 + food.width / 2 - 24
        x1 = x1 + food.width / 2 - 8
    up = 1 if eater.y <= food.y else -1
    y0 = food.y - up * half
    if eater.y == food.y:
        y1 = y0
        bend0 = bend1 = y0 - 17
    else:
        x1 += float(np.clip((x0 - x1) / 8, -eater.width / 3, eater.width / 3))
        y1 = eater.y + up * half
        bend0 = bend1 = (y0 + y1) / 2
    return f"M{x0:.0f} {y0:.0f}C{x0:.0f} {bend0:.0f} {x1:.0f} {bend1:.0f} {x1:.0f} {y1:.0f}"


def _clipped(text: str) -> str:
    return text if len(text) <= _MOST_LETTERS else f"{text[: _MOST_LETTERS - 1]}…"
