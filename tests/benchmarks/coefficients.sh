#!/usr/bin/env bash
# Darcy flow with the same data and 256, 1024 and 4096 coefficients. The last must reach 400 effective draws in 20
# minutes, and cost at most 20 times the first.
#
#   tests/benchmarks/coefficients.sh [PROGRAM [FLAG...]]
set -euo pipefail
bbilo=$(realpath "${1:-build/bin/bbilo}")
data=$(realpath "$(dirname "$0")/../../configs/data/darcy.csv")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export LC_ALL=C

cp "$data" data.csv
cat >e.toml <<END
[model]
domain = { x = [0, 1], y = [0, 1] }
fields = ["u"]
equations = ["-diff(D*u_x, x) - diff(D*u_y, y) = 10"]
conditions = ["u = 0 at boundary"]
define = { D = "9*sigmoid(20*g) + 3" }
[functions]
g = { type = "kl", of = ["x", "y"], tau = 3, alpha = 2 }
[[data]]
file = "data.csv"
likelihood = "pressure ~ normal(u, 0.01)"
END

printf '| coefficients | solver | seconds | processor seconds | MB | least effective size | verdict |\n'
printf '|---|---|---|---|---|---|---|\n'
TIMEFORMAT=%U
for modes in 16 32 64; do
    { time "$bbilo" run e.toml --out "$modes" --set "functions.g.modes=$modes" "${@:2}" >/dev/null 2>&1; } 2>"$modes.cpu"
    jq --argjson cpu "$(<"$modes.cpu")" -c '{size: .functions.g.coefficients, solver, seconds: (.seconds.total | round),
        cpu: ($cpu | round), mb: (.peak_memory_mb | round),
        ess: ([.parameters[] | .ess_bulk, .ess_tail] | min | floor), verdict}' "$modes/summary.json" >"$modes.json"
    jq -r '"| " + ([.[] | tostring] | join(" | ")) + " |"' "$modes.json"
    rm -r "$modes"
done
jq -se '.[1].ess >= 400 and .[1].seconds <= 1200 and .[1].cpu <= 20 * .[0].cpu' 16.json 64.json >/dev/null
