"""An economy with what the papers' lack: goods used as inputs, rent, and competing imports."""

FILES = {
    "economy.toml": "format = 1\n",
    "accounts.csv": """\
account,kind,substitution,stock,stock_elasticity,catch_per_output,emissions
Fishing,sector,0.8,cod,0.25,0.1,
cannery,sector,0.5,,,,0.1
services,sector,2,,,,
fuel,import,,,,,
labour,factor,,,,,
capital,factor,,,,,
owners,household,1.5,,,,
workers,household,0.7,,,,
""",
    "payments.csv": """\
account,fishing,cannery,services,fuel,labour,capital,owners,workers,world
fishing,,50,,,,,10,20,
cannery,,,,,,,15,25,60
services,5,10,,,,,55,80,
fuel,15,,10,,,,5,10,
labour,25,25,85,,,,,,
capital,15,15,35,,,,,,
owners,20,,,,,65,,,
workers,,,,,135,,,,
world,,,20,40,,,,,
""",
}


def write(folder, **edits):
    """The folder. An edit such as `accounts=("old", "new")` replaces text in that file."""
    folder.mkdir(parents=True, exist_ok=True)
    for file, text in FILES.items():
        old, new = edits.get(file.partition(".")[0], ("", ""))
        assert old in text
        (folder / file).write_text(text.replace(old, new, 1))
    return folder
