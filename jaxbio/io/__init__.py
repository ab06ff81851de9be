"""Files: tables as people save them, model folders, rules and results."""
