"""The bundled EwE file, with some of its tables edited."""

import csv
import io
from pathlib import Path
from xml.etree import ElementTree

import jaxbio as jb

KELP = Path(jb.__file__).parent / "data" / "kelp_sound.eiixml"
SEAL, ADULT_COD, HERRING, URCHIN, ZOOPLANKTON, DETRITUS = 4, 2, 7, 11, 5, 1
GILLNET = 3


def edited(folder, *edits):
    """Each edit is `(table, where, cells)`, for the rows that match; with no `where`, a new row."""
    tree = ElementTree.parse(KELP)
    for name, where, cells in edits:
        table = tree.find(f"Table[@Name='{name}']")
        columns = [column.partition(":")[0] for column in table.get("Columns").split(",")]
        rows = list(csv.DictReader([row.text for row in table], columns))
        if where is None:
            rows.append(cells)
        else:
            chosen = [row for row in rows if all(row[k] == str(v) for k, v in where.items())]
            assert chosen, where
            for row in chosen:
                row.update(cells)
        columns = list(dict.fromkeys([*columns, *cells]))
        text = io.StringIO()
        csv.DictWriter(text, columns).writerows(rows)
        table.clear()
        table.attrib = {"Name": name, "Columns": ",".join(columns)}
        for line in text.getvalue().splitlines():
            ElementTree.SubElement(table, "Row").text = line
    tree.write(folder / "edited.eiixml")
    return folder / "edited.eiixml"
