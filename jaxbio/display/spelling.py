"""Names as the user typed them: `grey_seal` is shown as `Grey seal`.

Reports are written with the names that jaxbio stores, and the page respells all of their text. A
name inside something to be typed, such as `cod.rate=0.2` or a path, is left as it is.
"""

import functools
import re
from collections.abc import Callable

from jaxbio.display.words import label

Spelling = Callable[[str], str]

# A group may be called one of these, but in a sentence they are the report's own words.
_OWN_WORDS = frozenset({"catch", "discards", "fish", "fishery", "fleet", "landings", "other"})
_BEFORE = r"(?<![\w.:=/\\@'`-])"
_AFTER = r"(?![\w=/\\@]|[.:-]\w)"


@functools.lru_cache(maxsize=16)
def spelling(labels: tuple[tuple[str, str], ...]) -> Spelling:
    """A function that respells a text, from `About.labels`. Twice is the same as once."""
    typed = {form: text for name, text in labels for form in (name, label(name))}
    typed |= {text: text for _, text in labels}
    forms = sorted(typed.keys() - _OWN_WORDS - {""}, key=len, reverse=True)
    patterns = (r"[ \n]".join(map(re.escape, form.split(" "))) for form in forms)
    pattern = re.compile(f"{_BEFORE}({'|'.join(patterns)}){_AFTER}")

    def one(found: re.Match[str]) -> str:
        form = found[0].replace("\n", " ")  # a plot's title may be wrapped
        return found[0] if typed[form] == form else typed[form]

    def respelled(text: str) -> str:
        return typed.get(text) or pattern.sub(one, text)

    return respelled if forms else str
