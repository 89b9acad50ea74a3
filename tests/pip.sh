#!/usr/bin/env bash
# Installs the Python package with pip, from its folder and from a git address, and runs the code of docs/python.md
# outside the checkout.
#
#   tests/pip.sh PROGRAM
# shellcheck source=tests/checks.sh
bbilo=$(realpath "$1")
root=$(realpath "$(dirname "$0")/..")
source "$(dirname "$0")/checks.sh"

mkdir -p repo/python
cp -r "$root/python/bbilo" "$root/python/pyproject.toml" repo/python
git -C repo init --quiet
git -C repo add .
git -C repo -c user.name=test -c user.email=test@example.org commit --quiet --message package
# Debian's own packages must satisfy its requirements.
install() {
    /usr/bin/python3 -m venv --without-pip --system-site-packages "$1"
    exits 0 "$1/bin/python" -m pip install --no-build-isolation --no-index --no-cache-dir "$2"
    said "Successfully installed $("$bbilo" --version | tr ' ' -)"
    ls "$1"/lib/python3*/site-packages/bbilo/py.typed >/dev/null
}
install from_folder repo/python
install from_git "git+file://$PWD/repo#subdirectory=python"

# shellcheck disable=SC2016 # These are Markdown's backticks
sed -n '/^```python$/,/^```$/{/^```/d;p}' "$root/docs/python.md" >manual.py
echo 'print(fit.summary())' >>manual.py
PATH=$(dirname "$bbilo"):$PATH exits 0 env -u BBILO -u PYTHONPATH from_git/bin/python manual.py
near D 0.06 0.01
