#!/usr/bin/env bash
# Opens a sweep's results.csv in pandas and in Gnumeric. Numbers must be numbers, and the user's text must stay text.
#
#   tests/spreadsheet.sh PROGRAM
# shellcheck source=tests/checks.sh
bbilo=$(realpath "$1")
source "$(dirname "$0")/checks.sh"

exits 0 "$bbilo" new experiment rod
cat >s.toml <<'END'
base = "rod/experiment.toml"
variants = [{ name = "=1+1" }, { name = "+2*3" }, { name = "-A1" }, { name = "@SUM(1)" }, { name = 'é, "b";=4' }]
grid = { solver.type = ["reference"], sampler.type = ["map"], parameters.D.lower = [-1e-3] }
END
exits 0 "$bbilo" sweep s.toml --out out
# The last line shows that Gnumeric would have run a formula.
{ cat out/results.csv && tail -n 1 out/results.csv | sed 's/^[^,]*/=6*7/'; } >opened.csv
LC_ALL=C.UTF-8 exits 0 ssconvert --export-type=Gnumeric_XmlIO:sax:0 opened.csv sheet.xml

/usr/bin/python3 - <<'END'
import xml.etree.ElementTree as xml
import pandas

names = ["=1+1", "+2*3", "-A1", "@SUM(1)", 'é, "b";=4']
table = pandas.read_csv("out/results.csv")
assert [name.lstrip("'") for name in table["variant"]] == names
assert (table["parameters.D.lower"] == -1e-3).all() and ((table["D_mean"] - 0.04).abs() < 0.004).all()
assert (table.dtypes["D_mean":] == float).all(), table.dtypes

cells = {(int(cell.get("Row")), int(cell.get("Col"))): cell for cell in xml.parse("sheet.xml").iterfind(".//{*}Cell")}
assert [place for place, cell in cells.items() if cell.get("ValueType") is None] == [(6, 0)], "formulas"
for row, name in enumerate(names, 1):
    assert cells[row, 1].text.lstrip("'") == name
    mean = cells[row, table.columns.get_loc("D_mean")]
    assert mean.get("ValueType") == "40" and abs(float(mean.text) - table["D_mean"][row - 1]) < 1e-12
END
