#!/usr/bin/env bash
# Runs sweeps on a real Slurm cluster, and holds their draws to those of the local engine.
#
#   scripts/with-slurm tests/slurm.sh PROGRAM
# shellcheck source=tests/checks.sh disable=SC2317,SC2016 # `eventually` calls conditions, and stand-ins expand words
bbilo=$(realpath "$1")
source "$(dirname "$0")/checks.sh"

write_line
cat >>e.toml <<'END'
solver = { type = "closed_form", solutions = ["1 + b*t"] }
sampler = { chains = 2, warmup = 100, draws = 500 }
END

# plan SEEDS PAUSE [LINE...]. A pause slows the solves, and does not change the draws.
plan() {
    printf '%s\n' "base = 'e.toml'" "seeds = [$1]" "grid.solver.pause = [$2]" "[engine]" "type = 'slurm'" "poll = 0.2" "${@:3}" >s.toml
}
eventually() {
    local deadline=$((SECONDS + 120))
    until "$@"; do ((SECONDS < deadline)) || return 1 && sleep 0.1; done
}
queued() { [[ $(squeue --noheader --array "${@:2}" | wc -l) == "$1" ]]; }
sampling() { grep -qs "^sampling" "$1"/*seed-1_*/run.log; }
same_draws() {
    /usr/bin/python3 - "$@" <<'END'
import glob, sys, h5py
for seed in sys.argv[2:]:
    ours, local = (h5py.File(glob.glob(f"{glob.escape(folder)}/*seed-{seed}_*/chains.h5")[0])["posterior/b"][:]
                   for folder in (sys.argv[1], "local"))
    assert ours.shape == (2, 500) and (ours == local).all(), seed
END
}

echo "five points go in two arrays, with the user's settings, one at a time"
plan 1,2,3,4,5 0 "partition = 'second'" "account = 'physics'" "time = 7" "memory = '700M'" "options = ['--comment=a b']"
exits 0 "$bbilo" sweep s.toml --out local --engine local
out="it's 100%a \$HOME"
SQUEUE_PARTITION=first exits 0 "$bbilo" sweep s.toml --out "$out" --jobs 1
said ", of 3" ", of 2" "[5/5]"
same_draws "$out" 1 2 3 4 5
[[ $(squeue --noheader --array --states=all --format='%P %a %l %m %k %T' | uniq -c | xargs) == "5 second physics 7:00 700M a b COMPLETED" ]]
squeue --noheader --array --states=all --format='%S %e' | sort | awk '$1 < end { exit 1 } { end = $2 }'

echo "a refusal and a run's own error reach the user"
plan 1 0 "partition = 'third'"
exits 2 "$bbilo" sweep s.toml --out refused
said "s.toml:4:" "invalid partition"
PATH=/nowhere exits 2 "$bbilo" sweep s.toml --out refused
said "--engine local"
plan 1 -1e9
sed -i s/pause/fails_above/ s.toml
exits 3 "$bbilo" sweep s.toml --out failing
said "error, exit status 3: "

echo "a limit on the queue, which only a cluster with accounting has, makes smaller arrays that follow each other"
mkdir limit
cat >limit/sbatch <<END
#!/bin/sh
case "\$* \$(squeue --noheader)" in *"--array=0-0 ") exec $(command -v sbatch) "\$@" ;; esac
echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2 && exit 1
END
chmod +x limit/sbatch
plan 1,2 0
PATH=$PWD/limit:$PATH exits 0 "$bbilo" sweep s.toml --out limited
said "takes no more for now" "ok: 2"

# stand_in PROGRAM LINE... puts a script before one of Slurm's programs on the PATH of `faulty`. It has "$real".
stand_in() {
    mkdir -p faults
    printf '%s\n' '#!/bin/bash' "real=$(command -v "$1")" "${@:2}" >"faults/$1"
    chmod +x "faults/$1"
}
faulty() { PATH=$PWD/faults:$PATH exits 0 "$bbilo" sweep s.toml --out "$1"; }
arrays() { squeue --noheader --array --states=all --format='%k %F' | grep "^$1 " | sort -u | wc -l; }
stand_in scontrol '"$real" "$@" | sed "s/^MessageTimeout.*/MessageTimeout = 2 sec/"'
timed_out='echo "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation" >&2; exit 1'

echo "a limit that others have filled is waited out"
stand_in sbatch 'echo >>tries; (($(wc -l <tries) > 4)) && exec "$real" "$@"' \
    'echo "sbatch: error: MaxSubmitJobsPerAccount" >&2; exit 1'
faulty shared
said "takes no more for now" "ok: 2"

echo "after a time-out, jobs that were lost are sent again, and those that were heard late are not"
plan 1,2 0 "options = ['--comment=lost']"
stand_in sbatch '[[ -e lost_once ]] && exec "$real" "$@"' "touch lost_once; $timed_out"
faulty lost
said "timed out" "ok: 2"
plan 1,2 0 "options = ['--comment=late']"
stand_in sbatch 'cat >script; (sleep 0.5; "$real" "$@" script) &>/dev/null &' "$timed_out"
faulty late
said "ok: 2"
[[ $(arrays lost) == 1 && $(arrays late) == 1 ]]
rm late/*/summary.json
sbatch --wait --array=0-1 --output=/dev/null script  # Later still, it must do nothing
[[ -z $(find late -name summary.json) ]]

echo "--clusters, which only works with accounting, reaches every program"
for program in sbatch squeue scontrol scancel; do
    stand_in $program 'for word; do shift; [[ $word == --clusters=* ]] && asked=${word#*=} || set -- "$@" "$word"; done' \
        'case ${0##*/}:$asked in' 'sbatch:near,far) echo "$("$real" "$@");far" ;;' \
        'squeue:near,far) printf "CLUSTER: near\n\nCLUSTER: far\n"; "$real" "$@" ;;' \
        'scontrol:near | scontrol:far | scancel:far) "$real" "$@" ;;' '*) exit 1 ;; esac'
done
plan 1,2 0 "options = ['--clusters=near,far', '--hold']"
PATH=$PWD/faults:$PATH "$bbilo" sweep s.toml --out far 2>far.log &
eventually grep -q submitted far.log
queued 2
kill -INT $!
exits 130 wait $!
queued 0

echo "a detached sweep is taken up, and not submitted twice"
plan 1,2 0 "wait = false" "options = ['--hold']"
exits 0 "$bbilo" sweep s.toml --out detached
said "unfinished: 2"
exits 0 "$bbilo" sweep s.toml --out detached
said "already with Slurm: 2"
queued 2
scontrol release "$(squeue --noheader --format=%F | uniq)"
plan 1,2 0
exits 0 "$bbilo" sweep s.toml --out detached
if grep submitted said; then false; fi
same_draws detached 1 2

echo "Ctrl-C cancels running and waiting jobs, and no others"
other=$(sbatch --parsable --hold --output=/dev/null --wrap true)
plan 1,2,3,4 0.002
"$bbilo" sweep s.toml --out slow --jobs 1 &
eventually sampling slow
kill -INT $!
exits 130 wait $!
[[ $(squeue --noheader --format=%i) == "$other" ]]
scancel "$other"
grep -q "interrupted, and saved" slow/*seed-1_*/run.log

echo "that run goes on, through a requeue, to the same draws"
rm slow/*seed-1_*/run.log
plan 1 0.002
"$bbilo" sweep s.toml --out slow &
eventually sampling slow
job=$(squeue --noheader --states=running --format=%i)
scontrol requeue "$job"
exits 0 wait $!
scontrol show job "$job" >said
said "Restarts=1"
[[ $(grep -c "^sampling 500" slow/*seed-1_*/run.log) == 2 ]]
same_draws slow 1
