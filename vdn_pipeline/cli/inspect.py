"""`vdn inspect`: how a file is understood, before any run."""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vdn_pipeline.cli.arguments import add_reading_arguments, add_set_argument, reading_options
from vdn_pipeline.files.source import INSPECTED, RECORDS

if TYPE_CHECKING:
    from vdn_pipeline.case.settings import Case
    from vdn_pipeline.ingest.common.findings import Finding
    from vdn_pipeline.ingest.common.reading import Reading


def register(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    about = "show how a file is understood, before any run"
    parser = commands.add_parser("inspect", help=about, description=about)
    parser.add_argument("kind", choices=INSPECTED, help="what the file holds")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print JSON, with the number of every row concerned")
    parser.add_argument(
        "--case", metavar="CASE", help="read it as this case would; records need one (default: judge by its content)"
    )
    add_reading_arguments(parser)
    add_set_argument(parser, "centres.open_on=2021-11-18")
    parser.set_defaults(handler=inspect)


def inspect(args: argparse.Namespace) -> int:
    from vdn_pipeline.case.layers import override_layer
    from vdn_pipeline.case.load import load_case

    overrides = [*args.overrides, *_option_overrides(args)]
    if args.kind in RECORDS:
        from vdn_pipeline.cli import inspect_records

        inspect_records.need_case(args.case, args.kind)
        case = load_case(args.case, overrides, {"units": args.units})
        found = inspect_records.summary_of(case, args.kind, args.file)
        print(json.dumps(found, indent=2)) if args.json else inspect_records.show(found)
        return 0
    has_geography = bool(args.case) or "geography" in override_layer(overrides).values
    # Without a case there are no places, which `geography=own` would otherwise ask for.
    files = {args.kind: args.file} | ({} if args.case else {"population": args.file})
    case = load_case(args.case or "france", overrides, files)
    reading, checks = _read(args, case, case.geography if has_geography else None)
    summary = {"kind": args.kind} | reading.summary()
    if args.kind in ("population", "centres"):
        summary["stops_run"] = any(check.severity == "error" for check in checks)
    summary["warnings"] += [check.message for check in checks if check.severity != "info"]
    if args.json:
        print(json.dumps(summary, indent=2))
    else:
        _show(args, reading, summary)
    return 0


def _option_overrides(args: argparse.Namespace) -> list[str]:
    """The flags as the setting `reading.KIND`, which lays them over the case's own options."""
    options = reading_options(args) | {"units": None}
    return [
        f"reading.{args.kind}.{key}={json.dumps(item, ensure_ascii=False)}" for key, item in options.items() if item
    ]


def _read(args: argparse.Namespace, case: "Case", geography: str | None) -> tuple["Reading", list["Finding"]]:
    """The file as the case would read it, and the checks that a run would make of it."""
    from vdn_pipeline.campaign.from_case import run_steps
    from vdn_pipeline.case.sources import source
    from vdn_pipeline.ingest.ages import areas, people
    from vdn_pipeline.ingest.assumptions import entries
    from vdn_pipeline.ingest.centres import listing
    from vdn_pipeline.ingest.places import population
    from vdn_pipeline.ingest.readers import READERS
    from vdn_pipeline.network import inputs

    file = source(case, args.kind)
    assert file
    file = replace(file, path=args.file)
    has_places = bool(args.case) and not case.instance
    if args.kind == "population":
        classes = entries.read_entries(case, "risk_classes")[0]["risk_class"].tolist() if args.case else []
        reading = population.read_population(file, geography, classes)
        listed = inputs.read_divisions(case, {})[0]["department_list"] if geography else None
        return reading, inputs.population_checks(case, reading, listed)
    if args.kind == "centres":
        places = run_steps(case, until="places")[0]["places"] if has_places else None
        reading = listing.read_centres(file, case.centres, geography, places)
        return reading, [inputs.centres_lost(case, reading, places)]
    reading = READERS[args.kind](file, geography)
    if args.kind == "ages":
        reading.facts |= people.class_facts(reading.table, entries.read_entries(case, "risk_classes")[0])
        if has_places:
            places = run_steps(case, until="residents")[0]["residents"]
            return reading, areas.compare_totals(file.name, places, *areas.matched_areas(places, reading.table))
    return reading, []


def _show(args: argparse.Namespace, reading: "Reading", summary: dict[str, Any]) -> None:
    from vdn_pipeline.files.names import some

    print(f"{args.file}, as {args.kind}, with geography {reading.geography}", *reading.layout, sep="\n")
    if reading.unused:
        print(f"Not used: {some(reading.unused, 12)}.")
    first = reading.table.head(len(summary["first_rows"]))
    first = first.loc[:, (first.notna() & (first.astype("str") != "")).any()]
    if len(first):
        print("", first.to_string(index=False, na_rep="", float_format="{:.10g}".format), sep="\n")
    print()
    for key, value in summary.items():
        if isinstance(value, dict) and key != "columns":
            print(f"{key}:", *(f"  {name:<26}{count:>12,}" for name, count in value.items()), sep="\n")
        elif type(value) is int:
            print(f"{key.replace('_', ' '):<28}{value if key == 'year' else format(value, ','):>12}")
    lines = [f"{'Set aside' if note.set_aside else 'Repaired'} {note}" for note in reading.notes]
    for line in [*lines, *summary.get("how_split", []), *(f"Warning: {warning}" for warning in summary["warnings"])]:
        print(line)
