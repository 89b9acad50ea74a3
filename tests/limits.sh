#!/usr/bin/env bash
# Runs as a cluster may make it: without flock, and under a limit on its memory.
#
#   tests/limits.sh PROGRAM LIBRARY_WITHOUT_FLOCK
# shellcheck source=tests/checks.sh
bbilo=$(realpath "$1")
no_flock=(env LD_PRELOAD="$(realpath "$2")" ASAN_OPTIONS=verify_asan_link_order=0)
source "$(dirname "$0")/checks.sh"

write_line
printf 'base = "e.toml"\nseeds = [1, 2]\n' >s.toml

echo "without flock, runs and sweeps go ahead, and still keep each other out"
exits 0 "${no_flock[@]}" "$bbilo" sweep s.toml --out swept
said "ok: 2"
[[ -z $(find . -name '*-lease') ]]
"${no_flock[@]}" "$bbilo" run e.toml --out held --set 'solver={type="closed_form", solutions=["1 + b*t"], pause=0.01}' &
until [[ -e held ]]; do kill -0 $! && sleep 0.05; done
exits 2 "${no_flock[@]}" "$bbilo" resume held
said "another bbilo is writing"
kill -KILL $!
exits 137 wait $!
exits 0 "${no_flock[@]}" "$bbilo" run e.toml --out held --force
near b 2.1 0.03

echo "a lease from another machine holds while it is renewed"
for count in {1..600}; do echo "node7/pid:[1] 1 $count" >held/.bbilo-lease && sleep 0.1; done &
until [[ -e held/.bbilo-lease ]]; do sleep 0.05; done
exits 2 "${no_flock[@]}" "$bbilo" resume held
said "remove the folder's .bbilo-lease"
kill $!

echo "progress stays on one line of a narrow terminal"
slow='solver={type="closed_form", solutions=["1 + b*t"], pause=0.001}'
TERM=xterm exits 3 script --quiet --return /dev/null --command \
    "stty cols 24; ${bbilo@Q} run e.toml --out narrow --set ${slow@Q} --set sampler.warmup=99999 --max-seconds 1.5" </dev/null
grep -aoP '\r\K[^\r]+(?=\e\[K)' said >statuses
grep -q '^warming up [0-9]*%' statuses
(($(wc -L <statuses) < 24))

echo "a sweep's memory is that of its engine"
printf '%s\n' 'base = "e.toml"' 'grid.sampler.draws = [1000000000]' '[engine]' 'type = "slurm"' >s.toml
exits 0 "$bbilo" sweep s.toml --dry-run
exits 2 "$bbilo" sweep s.toml --dry-run --engine local
said "the machine allows"
echo 'memory = "4G"' >>s.toml
exits 2 "$bbilo" sweep s.toml --dry-run
said "the engine's 'memory' allows 4.3 GB"

if ldd "$bbilo" | grep -q libasan; then exit; fi  # It maps terabytes
echo "under a limit on its memory, it runs or is refused at once"
limited() { (ulimit "$1" "$2" && exec timeout 60 "$bbilo" "${@:3}"); }
for limit in "-v 150000" "-v 300000" "-d 200000"; do
    exits 2 limited "${limit% *}" "${limit#* }" run e.toml --out small
    said "ulimit ${limit% *} allows"
done
exits 2 limited -v 500000 run e.toml --out small --threads 4
said "fewer --threads"
exits 0 limited -v 500000 run e.toml --out small
near b 2.1 0.03
awk 'BEGIN { print "t,y"; for (i = 0; i < 300000; ++i) print i/1e5 "," 1 + i/5e4 }' >d.csv
exits 2 limited -v 600000 run e.toml --out large
said "of memory, and the machine allows"
[[ ! -e large ]]
