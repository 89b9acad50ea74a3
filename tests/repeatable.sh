#!/usr/bin/env bash
# A seed fixes the draws, wherever the heap puts the numbers.
#
#   tests/repeatable.sh PROGRAM LIBRARY_THAT_SHIFTS_THE_HEAP
# shellcheck source=tests/checks.sh
bbilo=$(realpath "$1")
shifted=(env LD_PRELOAD="$(realpath "$2")" ASAN_OPTIONS=verify_asan_link_order=0)
configs=$(realpath "$(dirname "$0")/../configs")
source "$(dirname "$0")/checks.sh"

# repeats EXAMPLE FLAG... Such short chains may end with any verdict.
repeats() {
    local shift
    echo "$@"
    for shift in 0 48; do
        "${shifted[@]}" HEAP_SHIFT=$shift "$bbilo" run "$configs/$1.toml" --out "run$shift" --force \
            --set 'sampler={chains=2, warmup=20, draws=10, search=1}' "${@:2}" >/dev/null 2>&1 || [[ $? -eq 3 ]]
    done
    cmp run{0,48}/chains.h5
}

repeats glioblastoma --set solver.type=bilo --set seed=3
repeats burgers
repeats oral_doses
repeats moisture_law --set solver.type=reference
repeats cooling_fin/fin
