from pathlib import Path

import pytest

BAY = Path(__file__).parent / "bay"


@pytest.fixture
def edited(tmp_path):
    """The bay's two files, with some text replaced: `edited(base=[(old, new)])`."""

    def write(**edits):
        for name in ("base", "diet"):
            text = (BAY / f"{name}.csv").read_text()
            for old, new in edits.get(name, ()):
                assert old in text
                text = text.replace(old, new)
            (tmp_path / f"{name}.csv").write_text(text)
        return tmp_path / "base.csv", tmp_path / "diet.csv"

    return write
