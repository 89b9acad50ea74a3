#!/usr/bin/env bash
# Writes the man page from the program's own help.
#
#   packaging/manual.sh PROGRAM FILE.gz
set -euo pipefail
bbilo=$1

# A command's help has its purpose, its usage, a table of options, and an example.
describe() {
    "$bbilo" "$1" --help | sed 's/\\/\\e/g; s/-/\\-/g; s/'\''/\\(aq/g' | awk -v command="$1" '
        NR == 1 { purpose = $0 }
        /^Usage:/ { sub(/.* \[OPTIONS\]/, " [OPTIONS]"); print ".SS bbilo " command $0 "\n" purpose "." }
        example && NF { sub(/^ +/, ""); print ".PP\nExample:\n.B " $0; next }
        /^Example:/ { example = 1 }
        /^   / { sub(/^ +/, ""); print "\\&" $0; next }
        /^  / && !/\\-help/ { split($0, cell, /  +/); sub(cell[2] ~ /^[A-Z]/ ? " .*" : " REQUIRED", "", cell[2])
            print ".TP\n.B " cell[2]; if (cell[3] != "") print "\\&" cell[3] }'
}

{
    cat <<END
.TH BBILO 1 "" "$("$bbilo" --version)"
.SH NAME
bbilo \- Bayesian inference for differential equations
.SH SYNOPSIS
.B bbilo
.I COMMAND
.RI [ OPTIONS ]
.SH DESCRIPTION
An experiment is a TOML file that states an equation, priors and a likelihood.
.B bbilo
samples its posterior, audits the solver, and writes a folder with the draws and a report.
Results go to standard output, and progress and messages to standard error.
.SH COMMANDS
END
    for command in $("$bbilo" --help | sed -n 's/^  \([a-z][a-z]*\)  .*/\1/p'); do describe "$command"; done
    cat <<'END'
.SH EXIT STATUS
0 done, 2 bad input, 3 the run failed or ran out of time, 130 interrupted, 1 anything else.
.SH ENVIRONMENT
.TP
.B BBILO_PLUGIN_PATH
More folders of plugins, separated by colons.
.SH FILES
.TP
.IB PREFIX /share/bbilo/
The manual in docs/, and examples in configs/. For the Debian package, PREFIX is /usr.
END
} | gzip -9n >"$2"
