"""Prints the figures behind docs/replication.md, from a folder that holds a run of a French case."""

import argparse
import re
from collections.abc import Iterator
from pathlib import Path

import duckdb

QUERIES = Path(__file__).with_suffix(".sql")


def tables(folder: Path) -> Iterator[tuple[str, str]]:
    """Each title and its table as text. Those from the sensitivity study are left out if the folder has none."""
    _, *parts = re.split(r"^-- ([A-Z]: .*)$", QUERIES.read_text(encoding="utf-8"), flags=re.MULTILINE)
    with duckdb.connect(folder / "vdn.duckdb", read_only=True) as database:
        studied = database.sql("from studies where study = 'sensitivity'").fetchall()
        for title, query in zip(parts[::2], parts[1::2], strict=True):
            if studied or "study_sensitivity" not in query:
                yield title, database.execute(query).df().to_string(index=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the --out folder of `vdn run` or `vdn study sensitivity`")
    folder = parser.parse_args().folder
    if not (folder / "vdn.duckdb").is_file():
        parser.error(f"{folder} holds no vdn.duckdb. Run `vdn run france --out {folder}` first.")
    for title, table in tables(folder):
        print(f"{title}\n{table}\n")


if __name__ == "__main__":
    main()
