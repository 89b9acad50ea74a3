#!/usr/bin/env bash
# Ten times the rows, draws, collocation points or parameters must cost at most about ten times the processor time and
# the memory.
set -euo pipefail
bbilo=${1:-build/bin/bbilo}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
most_ratio=12
status=0

cat > "$work/experiment.toml" <<'TOML'
parameters = { r.prior = "lognormal(0, 0.5)", K.prior = "lognormal(0.7, 0.5)" }
data = [{ file = "data.csv", likelihood = "y ~ normal(u, 0.5)" }]
solver.type = "bilo"
sampler = { chains = 2, warmup = 150 }

[model]
domain = { t = [0, 8] }
fields = ["u"]
equations = ["u_t = r*u*(1 - u/K)"]
conditions = ["u = 0.1 at t = 0"]
TOML

# measure ROWS DRAWS [FLAG...] prints the processor seconds and the peak megabytes of a whole run.
measure() {
    awk -v rows="$1" 'BEGIN {
        srand(1); print "t,y"
        for (i = 0; i < rows; ++i) {
            t = 8 * rand()
            print t "," 2 / (1 + 19 * exp(-t)) + 0.5 * sqrt(-2 * log(1 - rand())) * cos(6.2831853 * rand())
        }
    }' > "$work/data.csv"
    local TIMEFORMAT='%U %S'
    { time "$bbilo" run "$work/experiment.toml" --out "$work/run" --force --threads 1 --set "sampler.draws=$2" "${@:3}" \
        > "$work/log" 2>&1; } 2> "$work/time" || { cat "$work/log" >&2; return 1; }
    awk '{ printf "%s ", $1 + $2 }' "$work/time"
    sed -n 's/.*"peak_memory_mb": \([0-9]*\).*/\1/p' "$work/run/summary.json"
}

# measure_with WHAT COUNT
measure_with() {
    case $1 in
    rows) measure "$2" 200 ;;
    draws) measure 30 "$2" ;;
    points) measure 30 200 --set "solver.collocation=$2" --set network.width=60 ;;
    parameters)
        measure 30 400 --set "functions.g={ type = 'kl', of = ['t'], modes = $2, alpha = 3 }" \
            --set 'model.equations=["u_t = r*exp(10*g)*u*(1 - u/K)"]'
        ;;
    esac
}

# series WHAT SIZE... compares each size with the one before.
series() {
    local what=$1 size before='' now
    for size in "${@:2}"; do
        now=$(measure_with "$what" "$size")
        awk -v most=$most_ratio '{
            printf "| %s | %d | %.2f | %d | %s |\n", $1, $2, $3, $4, (NF > 4 ? sprintf("%.1f, %.1f", $3 / $5, $4 / $6) : "")
            exit NF > 4 && ($3 > most * $5 || $4 > most * $6)
        }' <<< "$what $size $now $before" || status=1
        before=$now
    done
}

echo '| what | count | processor seconds | MB | times those of a tenth as many |'
echo '|---|---|---|---|---|'
series rows 3000 30000 300000
series draws 3000 30000 300000
series points 300 3000 30000
series parameters 5 50 500
exit $status
