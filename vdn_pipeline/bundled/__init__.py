"""The cases and data shipped inside the package. data/README.md gives their sources and licences."""

from pathlib import Path

BUNDLED = Path(__file__).resolve().parent
CASES = {
    "france": BUNDLED / "france" / "france.yaml",
    "bretagne": BUNDLED / "france" / "bretagne.yaml",
    "france-epidemic": BUNDLED / "france" / "france-epidemic.yaml",
    "bretagne-epidemic": BUNDLED / "france" / "bretagne-epidemic.yaml",
    "france-autumn": BUNDLED / "france" / "france-autumn.yaml",
    "bretagne-autumn": BUNDLED / "france" / "bretagne-autumn.yaml",
    "estonia": BUNDLED / "estonia" / "estonia.yaml",
}
FRENCH_CAMPAIGN = BUNDLED / "france" / "campaign.yaml"
PRESETS = {name: BUNDLED / "presets" / f"{name}.csv" for name in ("cold_chain", "protection")}
FRENCH_FILES = {
    "communes": BUNDLED / "france" / "communes.csv.gz",
    "former_codes": BUNDLED / "france" / "former_codes.csv.gz",
    "departments": BUNDLED / "france" / "departments.csv",
    "regions": BUNDLED / "france" / "regions.csv",
}
GEOGRAPHY_FILES: dict[str, dict[str, Path]] = {"france": FRENCH_FILES, "own": {}}
"""The data that each value of the setting `geography` brings."""
