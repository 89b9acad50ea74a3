#!/usr/bin/env bash
# Runs scripts/setup as a user who is not root and lacks one package. Stand-ins record what it would have run.
# shellcheck source=tests/checks.sh
setup=$(realpath "$(dirname "$0")/../scripts/setup")
source "$(dirname "$0")/checks.sh"

mkdir bin scripts
cp "$setup" scripts
stand_in() { printf '#!/bin/sh\n%s\n' "$2" >"bin/$1" && chmod +x "bin/$1"; }
stand_in dpkg-query 'case $* in *libfmt-dev) exit 1 ;; esac; printf installed'
stand_in cmake 'echo cmake "$@"'
chmod -R a+rX .
as_user=(env PATH="$PWD/bin:$PATH")
((EUID != 0)) || as_user+=(setpriv --reuid=65534 --regid=65534 --clear-groups)

stand_in sudo 'exit 1'
exits 1 "${as_user[@]}" scripts/setup </dev/null
grep -qx "  apt-get update && apt-get install --no-install-recommends libfmt-dev" said

stand_in sudo 'echo sudo "$@"'
exits 0 "${as_user[@]}" scripts/setup -DCMAKE_PREFIX_PATH=/opt/libtorch </dev/null
said "sudo apt-get update" "--no-install-recommends libfmt-dev" "-DCMAKE_PREFIX_PATH=/opt/libtorch" "cmake --build build"
