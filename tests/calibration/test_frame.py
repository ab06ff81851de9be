import pandas as pd
import pytest

from calibration import polacheck
from calibration.frame import markdown, run


def test_a_table_keeps_a_named_index_and_shows_a_gap_as_a_dash():
    table = pd.DataFrame({"K": [0.123456, None, 25000.4]}, pd.Index(list("abc"), name="stock"))
    rows = ["stock | K", "--- | ---", "a | 0.1235", "b | -", "c | 25,000"]
    assert markdown(table).splitlines() == [f"| {row} |" for row in rows]


def test_a_missing_file_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["polacheck", str(tmp_path)])
    monkeypatch.setattr("calibration.frame.keep_compiled_code", lambda: None)
    with pytest.raises(SystemExit, match="2"):
        run(polacheck.study)
    assert "polacheck_1993.csv is missing" in capsys.readouterr().err
