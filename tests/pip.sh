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
install=(/usr/bin/python3 -m pip install --no-build-isolation --no-index --no-deps --no-cache-dir)
exits 0 "${install[@]}" --target from_folder repo/python
exits 0 "${install[@]}" --target from_git "git+file://$PWD/repo#subdirectory=python"
diff -r --exclude=__pycache__ from_folder/bbilo from_git/bbilo
[[ -e from_git/bbilo/py.typed && -d from_git/$("$bbilo" --version | tr ' ' -).dist-info ]]

# shellcheck disable=SC2016 # These are Markdown's backticks
sed -n '/^```python$/,/^```$/{/^```/d;p}' "$root/docs/python.md" >manual.py
echo 'print(fit.summary())' >>manual.py
PATH=$(dirname "$bbilo"):$PATH PYTHONPATH=from_git exits 0 env -u BBILO /usr/bin/python3 -W error::ResourceWarning manual.py
near D 0.06 0.01
