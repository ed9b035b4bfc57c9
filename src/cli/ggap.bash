# Bash completion for ggap. The program works out the candidates from its own tables.
# shellcheck shell=bash

_ggap() {
    local program=${1/#\~\//$HOME/} candidates
    COMPREPLY=()
    if ! candidates=$("$program" __complete "${COMP_LINE:0:COMP_POINT}" "$2" 2>/dev/null); then
        compopt -o default
    elif [[ -n $candidates ]]; then
        mapfile -t COMPREPLY <<<"$candidates"
    fi
}

complete -F _ggap ggap
