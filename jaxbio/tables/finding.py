"""Finding the table in a file: its sheet, its delimiter, its header and its last row."""

import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from jaxbio.core.errors import InputError
from jaxbio.core.limits import check_count
from jaxbio.core.names import canonical
from jaxbio.display.words import listing
from jaxbio.tables import grids
from jaxbio.tables.grids import Row
from jaxbio.tables.input_table import InputTable, raise_problems
from jaxbio.tables.notation import is_calendar_year, is_unit, readings, split_unit, without_unit

_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average)( \(?\d{4}.*)?:?", re.IGNORECASE)
_FOOTNOTE = re.compile(r"(sources?|notes?)\s*:", re.IGNORECASE)
_SAMPLE = 100  # rows in which to look for the header


def filled(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if any(row[1])]


def _is_comment(cells: Sequence[str]) -> bool:
    """`#N/A` and `#REF!` are a spreadsheet's errors, which must not pass unseen."""
    return cells[0].startswith(("#", "//", "```")) and not re.fullmatch(r"#[A-Z/0]+[!?]?", cells[0])


def heads_years(cells: Sequence[str]) -> bool:
    """Whether a row is a label and then years, as in `Country, 1990, 1991`."""
    return not readings(cells[0]) and sum(map(is_calendar_year, cells[1:10])) > 1


def find_header(rows: Sequence[Row], expect: Sequence[str]) -> tuple[int, int]:
    """The position of the header, and how many of the expected columns it has."""
    sample = [cells for _, cells in rows[:_SAMPLE]]
    wanted = set(expect)
    if not sample:
        return 0, 0
    names = [{f(cell) for cell in cells for f in (canonical, without_unit)} for cells in sample]
    widths = [sum(map(bool, cells)) for cells in sample]

    def merit(row: int) -> tuple[Any, ...]:
        count = len(names[row] & wanted) or int("year" in wanted and heads_years(sample[row]))
        plain = not _is_comment(sample[row])
        if count:
            return count, plain, expect[0] in names[row], widths[row]
        return 0, plain, 2 * widths[row] > max(widths), 0

    best = max(range(len(sample)), key=merit)
    return best, merit(best)[0]


def delimited(text: str, expect: Sequence[str]) -> tuple[list[Row], str]:
    """Split by the delimiter that finds the expected columns, and then rows of even length."""

    def merit(delimiter: str) -> tuple[int, float]:
        rows: list[Row] = []
        with suppress(InputError):
            for row in islice(grids.split(text, delimiter), 10 * _SAMPLE):
                rows += filled([row])
        start, count = find_header(rows, expect)
        widths = [len(cells) for _, cells in rows[start:]]
        even = widths.count(widths[0]) / len(widths) if widths and widths[0] > 1 else 0.0
        if even and _has_row_names(rows[start][1], rows[start + 1 :]):
            return count, 1.0
        return count, even

    count = sum(text.count(character) for character in ("\n", *grids.DELIMITERS))
    check_count("the number of cells", count, grids.MAX_CELLS, least=0)
    stated = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if stated:
        text = text[stated.end() - 1 :]
        delimiter = stated[1]
        delimiter = delimiter if delimiter in (*grids.DELIMITERS, " ", ":") else ","
    else:
        merits = {one: merit(one) for one in grids.DELIMITERS if one in text} or {",": (0, 0.0)}
        spaced = (0, 0.0) if all(max(merits.values())) else merit(" ")
        if spaced[1] > 0.5:
            merits[" "] = spaced
        delimiter = max(merits, key=merits.__getitem__)
    return filled(grids.split(text, delimiter)), delimiter


def likely_sheets(
    sheets: dict[str, list[Row]], expect: Sequence[str], topics: Collection[str]
) -> list[str]:
    """The sheets that could be the table. One of `topics` in a name or a header settles it."""
    found = {name: find_header(rows, expect) for name, rows in sheets.items()}
    most = max((count for _, count in found.values()), default=0)
    if not most:
        return list(sheets)[:1]
    best = [name for name, (_, count) in found.items() if count == most]
    if not topics:
        return best
    headers = {
        name: " ".join(sheets[name][start][1])
        for name, (start, count) in found.items()
        if count and any(_is_data(cells) for _, cells in sheets[name][start + 1 :])
    }

    def on_topic(text: str) -> bool:
        return any(topic in canonical(text) for topic in topics)

    by_name = list(filter(on_topic, headers))
    by_header = [name for name, header in headers.items() if on_topic(header)]
    return by_name or by_header or list(headers) or best


def _is_data(cells: Sequence[str]) -> bool:
    return any(map(readings, cells))


def assembled(source: str, rows: list[Row], start: int, delimiter: str) -> InputTable:
    """The table under the header, which is `rows[start]`.

    What lies past the last named column is kept in one more column, which has no name.
    """
    above = [cells for _, cells in rows[:start]]
    (_, header), *body = rows[start:]
    if _has_row_names(header, body):
        header = ["", *header]
    width = max(i for i, name in enumerate(header) if name) + 1
    body = [row for row in body if row[1] != header and not _is_comment(row[1])]
    summaries = [row for row in body if _SUMMARY.fullmatch(_first(row[1]))]
    body = [row for row in body if not _SUMMARY.fullmatch(_first(row[1]))]
    body = _without_footnotes(body) if width > 1 else body
    has_units = len(body) > 1 and _gives_units(body[0][1], body[1][1])
    if above and _only_masses(above[-1]):
        header = _with_units(header, above.pop())
    elif body and (_only_masses(body[0][1]) or (has_units and canonical(header[0]) == "year")):
        header = _with_units(header, body.pop(0)[1])
    problems = []
    if len(body) > 1 and _gives_units(body[0][1], body[1][1]):
        problems.append(
            f"{source}, row {body[0][0]}: this looks like a row of units. Remove it, and put any "
            "unit of mass in its column's name, as in catch_kt."
        )
    problems += [
        f"{source}, row {line}: with spaces between columns, a gap must be written as NA."
        for line, cells in body
        if delimiter == " " and len(cells) < width
    ]
    raise_problems(problems)
    header = [*header[:width], ""]
    padded = [
        [*cells[:width], *[""] * (width - len(cells)), _first(cells[width:])] for _, cells in body
    ]
    used = [i for i, name in enumerate(header) if name or any(cells[i] for cells in padded)]
    headers, *cells = (tuple(row[i] for i in used) for row in (header, *padded))
    lines = tuple(line for line, _ in body)
    title = "; ".join(cell for row in above for cell in row if cell)
    table = InputTable(source, headers, tuple(cells), lines, delimiter, title=title)
    skipped = listing(f"{line} ({_first(cells)})" for line, cells in summaries)
    return table.with_facts(f"passed over: row {skipped}") if summaries else table


def _first(cells: Sequence[str]) -> str:
    return next(filter(None, cells), "")


def _has_row_names(header: list[str], body: list[Row]) -> bool:
    """R's `write.table` numbers the rows, and gives the numbers no header."""
    return len(body) > 1 and all(
        len(cells) == len(header) + 1 and cells[0] == str(number)
        for number, (_, cells) in enumerate(body, start=1)
    )


def _only_masses(cells: list[str]) -> bool:
    """Whether a row holds units of mass, each in its own column, and nothing else."""
    units = list(filter(None, cells[1:]))
    return canonical(cells[0]) in ("", "unit", "units") and bool(units) and all(map(is_unit, units))


def _with_units(header: list[str], units: list[str]) -> list[str]:
    units = ["", *units[1:], *[""] * len(header)]
    return [
        f"{name} ({unit.strip('()[]')})" if name and unit and not split_unit(name)[1] else name
        for name, unit in zip(header, units, strict=False)
    ]


def _gives_units(first: list[str], second: list[str]) -> bool:
    """Whether the first row has no key and no number, but words above the second's numbers."""
    above = [a for a, b in zip(first, second, strict=False) if a and readings(b)]
    return not (first[0] or any(map(readings, first))) and bool(second[0] and above)


def _without_footnotes(body: list[Row]) -> list[Row]:
    """Drop closing rows that hold no number, and are set off by a gap or begin with `Source:`."""
    end = len(body)
    for row in reversed(range(1, len(body))):
        line, cells = body[row]
        words = list(filter(None, cells))
        labelled = _FOOTNOTE.match(words[0])
        if not labelled and (any(map(readings, words)) or " " not in words[0] or len(words) > 1):
            break
        if labelled or line > body[row - 1][0] + 1:
            end = row
    return body[:end]
