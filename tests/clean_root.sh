#!/usr/bin/env bash
# Installs a package in a new, minimal Debian 12 root, runs examples there as a user, and removes it again. It takes
# some minutes, needs root and Debian's mmdebstrap, and is run by hand.
#
#   tests/clean_root.sh PACKAGE.deb [MIRROR...]
# shellcheck source=tests/checks.sh disable=SC2016 # The hooks' own shell expands them
package=$(realpath "$1")
source "$(dirname "$0")/checks.sh"

cp "$package" bbilo.deb
cat >trial.sh <<'END'
set -eux
cd "$(mktemp -d)"
bbilo run /usr/share/bbilo/configs/cooling_slab.toml --out slab
test -s slab/report.html
bbilo run /usr/share/bbilo/configs/paper/example1_twin.toml --out network --set sampler.draws=20 >/dev/null || test $? = 3
test -s network/chains.h5
python3 -c 'import bbilo; fit = bbilo.run(bbilo.new("rod")); print(fit.posterior); print(fit.summary())'
END
exits 0 mmdebstrap --variant=apt --format=null --dpkgopt=force-unsafe-io \
    --customize-hook='copy-in bbilo.deb trial.sh /tmp' \
    --customize-hook='chroot "$1" apt-get install --yes --no-install-recommends /tmp/bbilo.deb' \
    --customize-hook='chroot "$1" setpriv --reuid=65534 --regid=65534 --clear-groups env -i PATH=/usr/bin sh /tmp/trial.sh' \
    --customize-hook='chroot "$1" apt-get purge --yes bbilo' \
    --customize-hook='test ! -e "$1/usr/lib/python3/dist-packages/bbilo"' \
    bookworm - "${@:2}"
near k 42 2
near D 0.04 0.005
echo "the package installs, runs and goes"
