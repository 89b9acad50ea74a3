#!/usr/bin/env bash
# Installs a build, moves the tree, builds `bbilo new model` against it, and runs that.
#
#   tests/installed.sh BUILD
set -euo pipefail

build=$(realpath "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset BBILO_PLUGIN_PATH

cmake --install "$build" --prefix "$scratch/first" >/dev/null
mv first "moved tree"
prefix="$scratch/moved tree"
bbilo="$prefix/bin/bbilo"
"$bbilo" plugins nuts | grep -F "moved tree/lib/bbilo/nuts.so"
"$bbilo" check "$prefix/share/bbilo/configs/nonlinear_poisson.toml" >/dev/null

for name in 'a"b' equation; do
    status=0
    "$bbilo" new model "$name" || status=$?
    [[ $status == 2 && ! -e $name ]] || exit 1
done

"$bbilo" new model rod
cmake -S rod -B rod/build -DCMAKE_PREFIX_PATH="$prefix"
cmake --build rod/build

# The starter experiment states the same equation as text, so the two must have the same mode.
"$bbilo" new experiment text
for folder in rod text; do
    BBILO_PLUGIN_PATH=rod/build "$bbilo" run "$folder/experiment.toml" --out "$folder/run" --threads 1 \
        --set solver.type=reference --set sampler.type=map |
        awk '$1 == "D" || $1 == "loss" { print $1, $2 }' >"$folder/means"
done
[[ $(wc -l <rod/means) == 2 ]] || exit 1
diff rod/means text/means
