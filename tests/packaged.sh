#!/usr/bin/env bash
# Makes a build's Debian package, unpacks it, and checks its dependencies, program, man page and completion.
# Given a portable build, and with Debian's qemu-user, it also runs the program on the oldest x86-64.
#
#   tests/packaged.sh BUILD
# shellcheck source=tests/checks.sh
build=$(realpath "$1")
command -v dpkg-shlibdeps >/dev/null || { echo "skipped: this is not Debian" && exit 77; }
source "$(dirname "$0")/checks.sh"
unset BBILO_PLUGIN_PATH

exits 0 cpack --config "$build/CPackConfig.cmake" -B "$scratch"
dpkg-deb --extract bbilo_*.deb root
bbilo=$scratch/root/usr/bin/bbilo
exits 0 "$bbilo" run root/usr/share/bbilo/configs/cooling_slab.toml
near k 42 2

dpkg-deb --field bbilo_*.deb Depends >said
said python3-pandas python3-xarray python3-netcdf4
BBILO=$bbilo PYTHONPATH=root/usr/lib/python3/dist-packages exits 0 /usr/bin/python3 -B -c \
    'import bbilo, glob; print(bbilo.open(*glob.glob("runs/*")).summary())'
near k 42 2

# No library is sought in the build folder, and each comes with a package that this one names.
dpkg-deb --field bbilo_*.deb Depends | tr ',|' '\n' | awk '{ print $1 }' >depends
mapfile -t binaries < <(find root/usr/bin root/usr/lib -name bbilo -type f -o -name '*.so')
readelf --dynamic "${binaries[@]}" >dynamic
if grep -F "$build" dynamic; then false; fi
mapfile -t packages <depends
dpkg-query --listfiles "${packages[@]}" 2>/dev/null >files || true  # An alternative may be absent
sed -n 's/.*(NEEDED).*\[\(.*\)\]/\1/p' dynamic | sort -u | grep -vx libbbilo.so | while read -r library; do
    grep -q "/$library\$" files || { echo "no dependency brings $library" && false; }
done

zcat root/usr/share/man/man1/bbilo.1.gz >said
said '.SS bbilo sweep [OPTIONS] SWEEP' '.B \-\-dry\-run' '.B \-\-of EXPR' 'Check and list the points' '.B \-\-max\-seconds S'

# shellcheck source=packaging/completion.bash
source root/usr/share/bash-completion/completions/bbilo
completed() {
    COMP_WORDS=("$bbilo" "$@") COMP_CWORD=$#
    _bbilo "$bbilo" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
    echo "${COMPREPLY[*]}"
}
[[ $(completed sw) == sweep && $(completed run --th) == --threads && $(completed new sa) == sampler ]]
[[ $(completed run --max) == --max-seconds && $(completed resume --max) == --max-seconds ]]
[[ $(completed sweep --engine "") == "local slurm" && $(completed plugins nu) == nuts && -z $(completed run "") ]]

if [[ -d root/usr/lib/glibc-hwcaps/x86-64-v3 ]] && command -v qemu-x86_64 >/dev/null; then
    unset OPENBLAS_CORETYPE
    exits 0 qemu-x86_64 -cpu Haswell "$bbilo" plugins nuts
    said glibc-hwcaps/x86-64-v3/bbilo/nuts.so
    # QEMU's model leaves out the real chip's 3DNow, which OpenBLAS uses on it.
    exits 0 qemu-x86_64 -cpu Opteron_G1,+3dnow,+3dnowext "$bbilo" run root/usr/share/bbilo/configs/nonlinear_poisson.toml \
        --out old --set sampler.draws=100
    near k 0.68 0.01
    echo "ran on an emulated Opteron, which has no SSE3 or AVX"
fi
