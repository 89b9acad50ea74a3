#!/usr/bin/env bash
# Installs a build and moves the tree. Then builds and runs against it each project of `bbilo new`, the code in
# docs/plugins.md, and some faulty plugins.
#
#   tests/installed.sh BUILD
# shellcheck source=tests/checks.sh
build=$(realpath "$1")
source "$(dirname "$0")/checks.sh"
unset BBILO_PLUGIN_PATH

exits 0 cmake --install "$build" --prefix "$scratch/first"
mv first "moved tree"
prefix="$scratch/moved tree"
bbilo="$prefix/bin/bbilo"
exits 0 "$bbilo" plugins nuts
said "moved tree/lib/"
for spec in "$prefix"/share/bbilo/configs/{,models/,cooling_fin/}*.toml; do exits 0 "$bbilo" check "$spec"; done
for sweep in "$prefix"/share/bbilo/configs/sweeps/*.toml; do exits 0 "$bbilo" sweep "$sweep" --dry-run; done

for name in 'a"b' equation; do
    exits 2 "$bbilo" new model "$name"
    [[ ! -e $name ]]
done

compile() {
    exits 0 cmake -S "$1" -B "$1/build" -DCMAKE_PREFIX_PATH="$prefix" -DCMAKE_CXX_FLAGS="-Wall -Wextra -Werror -Wno-missing-field-initializers ${2-}"
    exits 0 cmake --build "$1/build"
    export BBILO_PLUGIN_PATH+=:$1/build
}
run() { exits 0 "$bbilo" run "$1/experiment.toml" --out run --force --threads 1 "${@:2}"; }

# The rod's data were simulated at D = 0.04. Quadrature gives the small experiment's loss as 0.845, with an sd of 0.045.
"$bbilo" new model rod >/dev/null
(($(wc -l <rod/rod.cpp) < 40))
compile rod
for solver in bilo reference; do
    run rod --set solver.type=$solver
    near D 0.04 0.002
    said "Audit at"
    [[ -s run/report.html ]]
done
for sampler in hmc mh map; do
    run rod --set sampler.type=$sampler
    near D 0.04 0.002
done
# BPINN's chains need minutes to mix. The starter experiment has the same equation as text, so short ones must agree.
"$bbilo" new experiment text >/dev/null
bpinn=(--set 'solver={type="bpinn", pretrain_steps=300, collocation=100, sigma_f=0.1}' --set network.width=12
    --set 'sampler={type="hmc", chains=1, warmup=20, draws=20, steps=5}')
run text "${bpinn[@]}"
as_text=$(awk '$1 == "loss" { print $2 }' said)
run rod "${bpinn[@]}"
near loss "$as_text" 0.002

for kind in architecture finetuner sampler; do
    "$bbilo" new $kind my_$kind >/dev/null
    # Flags far from the host's: unoptimised with checks, or with the widest vectors and loose arithmetic.
    compile my_$kind "$([[ $kind == architecture ]] && echo -O3 -march=native -ffast-math || echo -fno-inline -D_GLIBCXX_ASSERTIONS -std=c++23)"
    run my_$kind
    grep -q "^type = \"my_$kind\"" run/experiment.toml
    if [[ $kind == sampler ]]; then near D 0.04 0.002; else near loss 0.845 0.01; fi
done
# Pretrained at one value only, the network has to be tuned all along the chain.
run my_finetuner --set solver.pretrain_at=init --set solver.tolerance=1e-3 --set 'sampler={chains=1, warmup=50, draws=200}'
near loss 0.845 0.03
grep -qE '"iterations": [0-9]{3}' run/summary.json

# The page on plugins
mkdir page
awk '/^```/ { file = ($0 == "```cpp" ? "page/block" ++n ".cpp" : $0 == "```toml" ? "page/experiment.toml" : ""); next }
    file { print >file }' "$prefix/share/bbilo/docs/plugins.md"
head -n -1 rod/CMakeLists.txt >page/CMakeLists.txt
for file in page/*.cpp; do echo "bbilo_add_plugin($(basename "$file" .cpp) ${file#page/})" >>page/CMakeLists.txt; done
compile page
run page
near D 1 0.05
grep -qF "The last profile" run/report.html
# Nothing leaves the chain of cells, so their sum stays 1.
awk '{ sum += $1 } END { exit !(NR == 3 && (sum - 1)^2 < 1e-6) }' run/outputs/profile.txt
grep -qF '"first_cell"' run/summary.json
exits 0 "$bbilo" plugins pendulum
said duration

mkdir faulty
export BBILO_PLUGIN_PATH+=:faulty
# faulty NAME CODE [FLAG...] builds a sampler whose factory holds the code, as a user might without bbilo_add_plugin.
faulty() {
    printf '%s\n' "#include <bbilo/sampler.hpp>" "void absent();" "BBILO_PLUGIN(sampler, \"$1\", \"\"," \
        "[](bbilo::Settings&) { $2; return nullptr; })" >"faulty/$1.cpp"
    "${CXX:-c++}" -std=c++20 -shared -fPIC -I"$prefix/include" "faulty/$1.cpp" -o "faulty/$1.so" "${@:3}"
}
faulty unbound "absent()"
faulty hidden "" -Dbbilo_make=renamed
for fault in "unbound absent" "hidden bbilo_make"; do
    exits 2 "$bbilo" check rod/experiment.toml --set "sampler.type=${fault% *}"
    said "faulty/${fault% *}.so" "${fault#* }"
done
exits 0 "$bbilo" check rod/experiment.toml

# A portable build keeps a second library and its plugins here, and relies on the loader to prefer them.
if /lib64/ld-linux-x86-64.so.2 --help 2>/dev/null | grep -F "x86-64-v2 (supported" >/dev/null; then
    mkdir -p "$prefix/lib/glibc-hwcaps/x86-64-v2"
    cp -r "$prefix"/lib/{libbbilo.so,bbilo} "$prefix/lib/glibc-hwcaps/x86-64-v2"
    exits 0 "$bbilo" plugins nuts
    said lib/glibc-hwcaps/x86-64-v
fi
