#!/usr/bin/env bash
# Ten times the time span, the pulses or the layers must cost at most 13 times the processor time and the memory.
#
#   tests/benchmarks/extent.sh [PROGRAM [SOLVER...]]
#
# Each problem keeps its 120 rows, which the reference solver simulates, and its 2 chains of 200 + 400 transitions.
# shellcheck disable=SC2317 # The problems are called by name
set -euo pipefail
bbilo=$(realpath "${1:-build/bin/bbilo}")
solvers=("${@:2}")
((${#solvers[@]} > 0)) || solvers=(bilo auto)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export LC_ALL=C
most_ratio=13
most_seconds=600

# points DURATION writes 40 uneven times at each of three places in [0, 1].
points() {
    awk -v end="$1" 'BEGIN {
        print "x,t"
        for (i = 1; i <= 120; ++i) print (i % 3 + 0.7) / 4 "," end * (0.02 + 0.98 * (i * 0.6180339887 % 1))
    }' >points.csv
}

# spec DURATION EQUATION CONDITIONS writes a problem in u(x, t), whose unknowns a and b are both near 1.
spec() {
    points "$1"
    cat >e.toml <<END
parameters = { a.prior = "lognormal(0, 0.3)", b.prior = "lognormal(0, 0.3)" }
data = [{ file = "points.csv", likelihood = "y ~ normal(u, 0.02)" }]
sampler = { chains = 2, warmup = 200, draws = 400 }
[model]
domain = { x = [0, 1], t = [0, $1] }
fields = ["u"]
equations = ["$2"]
conditions = ["u = 0 at t = 0", $3]
END
}

# A rod that reacts, driven at one end for this many periods.
span() { spec "$1" "u_t = 0.3*a*u_xx - b*u^3" '"u = sin(2*pi*t) at x = 0", "u_x = 0 at x = 1"'; }

# A rod heated by this many short pulses of unequal size, at uneven times.
pulses() {
    spec 10 "u_t = 0.3*a*u_xx" '"-0.3*a*u_x = b*heat(t) at x = 0", "u = 0 at x = 1"'
    echo 'tables.heat = { file = "pulses.csv", of = "t", value = "q", interpolation = "previous" }' >>e.toml
    awk -v count="$1" 'BEGIN {
        print "t,q\n0,0"
        for (i = 0; i < count; ++i) {
            start = 10 * (i + 0.3 + 0.2 * sin(i)) / count
            print start "," 6 + 4 * cos(2 * i) "\n" start + 0.5 / count ",0"
        }
    }' >pulses.csv
}

# A wall of this many layers, of two materials in turn.
layers() {
    spec 2 "u_t = diff(if(mod($1*x, 2) < 1, a, 0.1*b)*u_x, x)" '"u = 1 - exp(-10*t) at x = 0", "u = 0 at x = 1"'
}

# measure SOLVER prints the processor seconds, the peak megabytes and the solver that answered. It fails unless the
# true values are found, and nothing is doubted but the length of the chains or how much the data say.
measure() {
    local TIMEFORMAT='%U %S'
    { time "$bbilo" run e.toml --out run --force --threads 1 --max-seconds $most_seconds --set data.0.file=data.csv \
        --set "solver.type=$1" &>log; } 2>seconds || return 1
    jq -er --arg seconds "$(awk '{ print $1 + $2 }' seconds)" '
        select(all(.findings[]; (.code | IN("low_ess", "rhat", "uninformed")) or .severity == "note"))
        | select(all(.parameters[]; (.mean - 1 | fabs) < 4 * .sd))
        | "\($seconds) \(.peak_memory_mb) \(.solver)"' run/summary.json
}

# series PROBLEM SIZE compares that size with ten times it, under each solver.
series() {
    local size solver now status=0
    local -A before=()
    for size in "$2" $((10 * $2)); do
        "$1" "$size"
        "$bbilo" simulate e.toml --set solver.type=reference --at a=1 b=1 --out data.csv &>log || { cat log >&2 && return 1; }
        for solver in "${solvers[@]}"; do
            if ! now=$(measure "$solver"); then
                cat log >&2
                echo "| $1 | $size | $solver | no sound answer | | |"
                status=1
                continue
            fi
            awk -v most=$most_ratio '{
                printf "| %s | %d | %s | %.2f | %d | %s |\n", $1, $2, ($3 == $6 ? $3 : $3 ": " $6), $4, $5,
                    (NF > 6 ? sprintf("%.1f, %.1f", $4 / $7, $5 / $8) : "")
                exit NF > 6 && ($4 > most * $7 || $5 > most * $8)
            }' <<<"$1 $size $solver $now ${before[$solver]:-}" || status=1
            before[$solver]=$now
        done
    done
    return $status
}

echo '| what | count | solver | processor seconds | MB | times those of a tenth as many |'
echo '|---|---|---|---|---|---|'
status=0
series span 4 || status=1
series pulses 4 || status=1
series layers 3 || status=1
exit $status
