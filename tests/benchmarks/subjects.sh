#!/usr/bin/env bash
# With ten times the subjects a gradient must cost at most 12 times as much, and the run must take under five minutes.
#
#   tests/benchmarks/subjects.sh [PROGRAM]
#
# Each subject has a dose, eight rows, and two parameters of its own in a hierarchy.
set -euo pipefail
bbilo=$(realpath "${1:-build/bin/bbilo}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export LC_ALL=C

cat >e.toml <<END
[model]
domain = { t = [0, 24] }
fields = ["gut", "c"]
equations = ["gut_t = -ka*gut", "V*c_t = ka*gut - CL*c"]
conditions = ["gut = 100 at t = 0", "c = 0 at t = 0"]
[experiments]
by = "subject"
[parameters]
mu_ka = { prior = "normal(0, 1)" }
omega_ka = { prior = "half_normal(0.5)" }
mu_CL = { prior = "normal(1, 1)" }
omega_CL = { prior = "half_normal(0.5)" }
ka = { prior = "lognormal(mu_ka, omega_ka)", per = "subject" }
CL = { prior = "lognormal(mu_CL, omega_CL)", per = "subject" }
V = { prior = "lognormal(3, 1)" }
sigma = { prior = "half_normal(1)" }
[[data]]
file = "data.csv"
likelihood = "y ~ normal(c, sigma)"
END

# measure SUBJECTS prints the microseconds of sampling for each gradient, the run's seconds, its divergences and verdict.
measure() {
    awk -v count="$1" 'BEGIN {
        print "subject,t"
        for (s = 1; s <= count; ++s) for (i = 0; i < 8; ++i) print s "," 0.25 * 1.9 ^ i
    }' >data.csv
    "$bbilo" simulate e.toml --at mu_ka=0.3 omega_ka=0.4 mu_CL=1 omega_CL=0.3 V=30 sigma=0.15 --out data.csv --force 2>/dev/null
    "$bbilo" run e.toml --out "run$1" >/dev/null 2>&1
    /usr/bin/python3 -c '
import json, sys, h5py
summary = json.load(open(sys.argv[1] + "/summary.json"))
stats = h5py.File(sys.argv[1] + "/chains.h5")["sample_stats"]
seconds = summary["seconds"]
print(round(1e6 * seconds["sampling"] / stats["n_steps"][:].sum()), round(seconds["total"]), stats["diverging"][:].sum(),
      summary["verdict"])' "run$1"
}

printf '| subjects | microseconds a gradient | seconds | divergences | verdict |\n|---|---|---|---|---|\n'
costs=()
for subjects in 20 200; do
    read -r cost seconds divergences verdict < <(measure "$subjects")
    echo "| $subjects | $cost | $seconds | $divergences | $verdict |"
    costs+=("$cost")
done
((costs[1] <= 12 * costs[0] && seconds < 300))
