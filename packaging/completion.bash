# shellcheck shell=bash
# Bash completion for bbilo. The commands, options and plugins come from the program itself.

_bbilo() {
    local program=${1/#\~/$HOME} word=$2 previous=$3 command=${COMP_WORDS[1]} words=
    if ((COMP_CWORD == 1)); then
        words="--help --version $("$program" --help 2>/dev/null | sed -n 's/^  \([a-z][a-z]*\)  .*/\1/p')"
    elif [[ $word == -* ]]; then
        words=$("$program" "$command" --help 2>/dev/null | sed -n 's/^  \(-h,\)\?\(--[a-z-]*\).*/\2/p')
    elif [[ $previous == --engine ]]; then
        words=$("$program" plugins 2>/dev/null | awk '$1 == "engine" { print $2 }')
    elif [[ $command == plugins ]] && ((COMP_CWORD == 2)); then
        words=$("$program" plugins 2>/dev/null | awk '{ print $2 }')
    elif [[ $command == new ]] && ((COMP_CWORD == 2)); then
        words="experiment model architecture finetuner sampler"
    fi
    # compgen would expand what it is given, and a plugin's name is a stranger's text.
    mapfile -t COMPREPLY < <(compgen -W "${words//[^[:alnum:][:space:]_-]/}" -- "$word" || true)
}

complete -o default -F _bbilo bbilo
