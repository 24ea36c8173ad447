#!/bin/sh
# Packs what a release writes into one archive for the tests here: record.sh RELEASE_CHECKOUT ARCHIVE.tar.xz
# Runs record absolute paths, so it works in /srv/vdn, which must not exist. PYTHON names the interpreter.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
archive=$(realpath "$2")
PYTHONPATH=$(realpath "$1")
export PYTHONPATH
vdn() { "${PYTHON:-python}" -m vdn_pipeline.cli "$@"; }

mkdir /srv/vdn
trap 'rm -r /srv/vdn' EXIT
cd /srv/vdn
"${PYTHON:-python}" "$here/interface.py" > interface.json
vdn init workbook --workbook
vdn init case
sed -i 's/^weeks: 12/weeks: 10\nworkers: 1\nfetch: {centres: "https:\/\/example.org\/centres.csv?format=csv"}/' case/case.yaml
vdn run case/case.yaml --out out --set objective=linear --set queue.hours=40
vdn run case/case.yaml --out out --set files.supply=absent.csv || true
vdn study policies case/case.yaml --out out --set objective=linear
vdn study pareto case/case.yaml --out out --set objective=linear --points 3
vdn advance out --scenario expected --weeks 6 --out advanced
vdn init epidemic --epidemic
sed -i 's/^weeks: 12/weeks: 8\nworkers: 1/; s/^  # doses: doses.csv .*/  doses: doses.csv\n  admissions: admissions.csv/' epidemic/case.yaml
printf 'week,department,risk_class,vaccine,dose,people\n' > epidemic/doses.csv
printf '%s,Coast,older,frozen,1,900\n' 1 2 3 >> epidemic/doses.csv
printf 'week,admissions\n2,14\n3,19\n4,27\n5,36\n6,47\n' > epidemic/admissions.csv
vdn run epidemic/case.yaml --out fitted
printf 'week,department,risk_class,vaccine,dose,people\n4,Valley,older,chilled,1,500\n' > week4.csv
vdn advance fitted --doses week4.csv --out counted
rm -r out/.vdn out/report.html out/plan.xlsx fitted/.vdn fitted/report.html fitted/plan.xlsx
tar --create --xz --file "$archive" --sort=name --owner=0 --group=0 --numeric-owner -- *
