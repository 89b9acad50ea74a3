# shellcheck shell=bash
# What the shell tests share. Sourcing it enters a scratch folder, which goes when the test ends.
set -Eeuo pipefail
trap 'echo "failed at line $LINENO of ${BASH_SOURCE[0]}, called from line ${BASH_LINENO[*]}" >&2' ERR
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# exits STATUS COMMAND... keeps the command's output and messages in the file `said`.
exits() {
    local status=0
    "${@:2}" &>said || status=$?
    [[ $status == "$1" ]] || { cat said && echo "status $status, not $1, from: ${*:2}" && false; }
}

# said TEXT... checks that file for each.
said() {
    local text
    for text in "$@"; do grep -qF -- "$text" said || { cat said && echo "it did not say: $text" && false; }; done
}

# near NAME VALUE MARGIN checks a parameter's mean, or a score, in that file.
near() {
    awk -v name="$1" -v value="$2" -v margin="$3" '$1 == name && $2 ~ /^-?[0-9]/ { found = ($2 - value)^2 < margin^2 } END { exit !found }' said ||
        { cat said && echo "$1 is not within $3 of $2" && false; }
}

# write_line makes the spec e.toml and its data d.csv. The posterior of b has the mean 4*21/(4*10 + 0.01).
write_line() {
    printf 't,y\n0,1.25\n1,2.5\n3,7.5\n' >d.csv
    cat >e.toml <<'END'
model = { domain.t = [0, 4], fields = "u", equations = "u_t = b", conditions = "u = 1 at t = 0" }
parameters.b.prior = "normal(0, 10)"
data = [{ file = "d.csv", likelihood = "y ~ normal(u, 0.5)" }]
END
}
