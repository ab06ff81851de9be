"""The table and the report of `jaxbio reproduce`."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from jaxbio.display.page import Block, Bullets, Report, Section, Table
from jaxbio.display.words import MISSING, counted, listing
from jaxbio.papers.comparison import VERDICTS, Row
from jaxbio.papers.outcomes import PartOutcome

K = TypeVar("K")
T = TypeVar("T")

_MATCHES = {
    "last digit": "to the last printed digit",
    "tolerance": "within a wider tolerance",
    "claim": "a claim that holds",
}
_MEANINGS = (
    "Agrees: ours is within the tolerance, which comes from the printed digits or from an "
    "independent computation, and never from our own result. A claim agrees if it holds.",
    "Erratum: the paper is wrong here. Ours matches the corrected value, or repeating the paper's "
    "error gives the published one.",
    "Contradicted: our model of the paper, which matches it elsewhere, finds otherwise, and no "
    "error that we can point to explains it.",
    "Not reproducible: the paper leaves out something that the result needs. Where we compute a "
    "value all the same, the row differs if that value moves.",
    "Differs: a disagreement that nothing explains.",
    "Fitted: an input that the paper leaves out was inferred from this very figure. Agreement then "
    "shows that the model is consistent with the paper, and does not confirm it.",
    "No model: ours is arithmetic on printed figures, or an input read back. It checks our "
    "reading of the paper, and not jaxbio.",
)


def comparison_table(outcomes: Sequence[PartOutcome]) -> dict[str, list[Any]]:
    """`comparison.csv`."""
    rows = _rows(outcomes)
    return {
        "model": [one.part.published.model for one in outcomes for _ in one.rows],
        "item": [row.item for row in rows],
        "published": [row.published for row in rows],
        "computed": [row.computed for row in rows],
        "tolerance": [row.tolerance for row in rows],
        "verdict": [row.verdict for row in rows],
        "reason": [row.reason for row in rows],
        "fitted": [row.cell.remarks.fitted for row in rows],
        "match": [row.match for row in rows],
        "basis": [row.cell.remarks.basis if math.isfinite(row.computed) else "" for row in rows],
    }


def tally(outcomes: Sequence[PartOutcome]) -> dict[str, list[Any]]:
    """How many rows of each model have each verdict."""
    models = {model: _rows(some) for model, some in _by_model(outcomes).items()}
    return {
        "model": list(models),
        **{
            v: [sum(row.verdict == v for row in rows) for rows in models.values()] for v in VERDICTS
        },
        "agree, but fitted": [_fitted(rows) for rows in models.values()],
    }


def evidence(outcomes: Sequence[PartOutcome]) -> dict[str, list[Any]]:
    """The rows that agree, by how closely and by what they rest on."""
    agreeing = _grouped(_rows(outcomes), lambda row: row.match)
    groups = [agreeing.get(match, []) for match in _MATCHES]
    return {
        "agreement": list(_MATCHES.values()),
        "rows": list(map(len, groups)),
        "with no fitted input": [len(rows) - _fitted(rows) for rows in groups],
        "and from a model": [sum(map(_is_independent, rows)) for rows in groups],
    }


def reproduce_report(outcomes: Sequence[PartOutcome]) -> Report:
    rows = _rows(outcomes)
    models = _by_model(outcomes)
    count = Counter(row.verdict for row in rows)
    subject = next(iter(models)) if len(models) == 1 else counted(len(models), "model")
    strength = evidence(outcomes)
    exact, loose, claims = strength["rows"]
    finding = (
        f"Of {len(rows):,} published numbers and claims for {subject}, {exact:,} match ours to the "
        f"last printed digit, and {strength['with no fitted input'][0]:,} of those use no fitted "
        f"input. Another {loose:,} agree within a wider tolerance, and {claims:,} are claims that "
        f"hold. Errata explain {count['erratum']:,}; our models contradict "
        f"{count['contradicted']:,}; {count['not reproducible']:,} cannot be reproduced from what "
        f"was printed; and {count['differs'] or 'none'} "
        f"{'differs' if count['differs'] < 2 else 'differ'} unexplained."
    )
    warnings = []
    for model, some in models.items():
        differing = [f"'{row.item}'" for row in _rows(some) if row.verdict == "differs"]
        if differing:
            warnings.append(f"{model} differs in {listing(differing, 4)}.")
    fitted = _fitted(rows)
    if fitted:
        warnings.append(
            f"{fitted:,} of the rows that agree had an unpublished input fitted to them, "
            "and so are weaker evidence. They are marked."
        )
    modelless = sum(row.verdict == "agrees" and row.cell.remarks.basis != "model" for row in rows)
    if modelless:
        warnings.append(f"{modelless:,} of the rows that agree run no model. They are marked too.")
    verdicts = [
        Table(strength, "The rows that agree, from the strongest evidence to the weakest."),
        Table(tally(outcomes)),
        Bullets(_MEANINGS),
    ]
    sections = [
        Section("Verdicts", verdicts),
        *(Section(model, _model_blocks(some)) for model, some in models.items()),
        Section("Errata", _errata(outcomes)),
    ]
    highlights = {"To the last digit": f"{exact:,}", "Agree less closely": f"{loose + claims:,}"}
    highlights |= {verdict.capitalize(): f"{count[verdict]:,}" for verdict in VERDICTS[1:]}
    return Report("The published results, recomputed", finding, sections, warnings, highlights)


def _model_blocks(outcomes: Sequence[PartOutcome]) -> list[Block]:
    blocks: list[Block] = [outcomes[0].part.paper.citation, *outcomes[0].web]
    for outcome in outcomes:
        rows = outcome.rows
        agree = sum(row.verdict == "agrees" for row in rows)
        blocks += [f"{outcome.part.published.title}: {agree} of {len(rows)} agree."]
        blocks += outcome.pictures
        exceptions = [row for row in rows if row.verdict != "agrees"]
        if exceptions:
            blocks.append(_exceptions(exceptions))
        entries = _grouped(rows, lambda row: "Claims" if row.cell.says else row.cell.entry)
        blocks += [_entry(name, some) for name, some in entries.items()]
    return blocks


def _exceptions(rows: list[Row]) -> Table:
    """Each reason once for each entry."""
    groups = _grouped(rows, lambda row: (row.cell.entry, row.verdict, row.reason))
    columns = {
        "Item": [
            some[0].item if len(some) == 1 else f"{entry} ({len(some)} numbers)"
            for (entry, _, _), some in groups.items()
        ],
        "Verdict": [verdict for _, verdict, _ in groups],
        "Why": [reason for _, _, reason in groups],
    }
    return Table(columns, "What does not agree, and why")


def _entry(name: str, rows: list[Row]) -> Table:
    if rows[0].cell.says:
        holds = {1.0: "yes", 0.0: "no"}
        columns = {
            "Claim": [row.item for row in rows],
            "As tested": [row.cell.says for row in rows],
            "Holds": [holds.get(row.computed, MISSING) for row in rows],
        }
    else:
        columns = {
            "Item": [row.cell.place.label or row.item for row in rows],
            "Published": [f"{row.cell.published:,g}" for row in rows],
            "Computed": [_computed(row) for row in rows],
            "Tolerance": [f"{row.tolerance:,.3g}" for row in rows],
        }
    columns["Verdict"] = list(map(_marked, rows))
    remarks = [_remark(row) for row in rows]
    agree = sum(row.verdict == "agrees" for row in rows)
    caption = f"{name}: {agree} of {len(rows)} agree."
    if len(set(remarks)) == 1:
        return Table(columns, f"{caption} {remarks[0]}", folded=True)
    return Table(columns | {"Remark": remarks}, caption, folded=True)


def _marked(row: Row) -> str:
    remarks = row.cell.remarks
    marks = {
        "fitted": remarks.fitted,
        "no model": remarks.basis == "arithmetic",
        "no model: an input": remarks.basis == "input",
    }
    return " ".join([row.verdict, *(f"({mark})" for mark, holds in marks.items() if holds)])


def _computed(row: Row) -> str:
    """To two more figures than were printed, and at least five."""
    digits = max(len(row.cell.published.as_tuple().digits) + 2, 5)
    return f"{row.computed:,.{digits}g}" if math.isfinite(row.computed) else MISSING


def _remark(row: Row) -> str:
    remarks = row.cell.remarks
    return " ".join(filter(None, [remarks.fitted and f"Fitted: {remarks.fitted}.", remarks.note]))


def _errata(outcomes: Sequence[PartOutcome]) -> list[Block]:
    tables: list[Block] = []
    for paper, some in _grouped(outcomes, lambda one: one.part.paper.short).items():
        cited = {row.cell.remarks.erratum for row in _rows(some)}
        cited |= {key for one in some for key in one.part.published.errata}
        errata = [erratum for key, erratum in some[0].part.errata.items() if key in cited]
        if errata:
            columns = {
                "Where": [erratum.where for erratum in errata],
                "The fault": [erratum.fault for erratum in errata],
                "What it changes": [erratum.effect or "Nothing else." for erratum in errata],
            }
            tables.append(Table(columns, f"{paper}: {len(errata)}", folded=len(outcomes) > 2))
    return tables


def _fitted(rows: list[Row]) -> int:
    return sum(row.verdict == "agrees" and bool(row.cell.remarks.fitted) for row in rows)


def _is_independent(row: Row) -> bool:
    return not row.cell.remarks.fitted and row.cell.remarks.basis == "model"


def _rows(outcomes: Sequence[PartOutcome]) -> list[Row]:
    return [row for outcome in outcomes for row in outcome.rows]


def _by_model(outcomes: Sequence[PartOutcome]) -> dict[str, list[PartOutcome]]:
    return _grouped(outcomes, lambda outcome: outcome.part.published.model)


def _grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups
