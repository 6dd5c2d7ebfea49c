# shellcheck shell=bash
# Completion for syncpt. It reads the command's --help, and so is never out of date. Where it offers
# nothing, bash completes file names.

# Usage: _syncpt_words PROGRAM PREVIOUS_WORD CURRENT_WORD
_syncpt_words() {
    if ((COMP_CWORD == 1)); then
        "$1" --help | sed -n 's/^  \([a-z-]*\) .*/\1/p'
        echo --help --version
        return
    fi
    # What follows -- is another program's.
    [[ " ${COMP_WORDS[*]:0:COMP_CWORD} " != *" -- "* ]] || return

    local help usage choices='([a-z-]+(\|[a-z-]+)+)'
    help=$("$1" "${COMP_WORDS[1]}" --help) || return
    usage=${help%%$'\n'*}
    if [[ $2 == --* && $usage =~ "$2 "$choices ]]; then
        echo "${BASH_REMATCH[1]//|/ }"
    elif [[ $2 == --* && $help =~ "$2 "[A-Z] ]]; then
        return
    elif [[ $3 == -* ]]; then
        grep -oE -- '--[a-z][a-z-]*' <<<"$usage"
        sed -n 's/^  \(--[a-z-]*\).*/\1/p' <<<"$help"
        echo --help
    elif [[ ${usage%%[[]*} =~ $choices ]]; then
        echo "${BASH_REMATCH[1]//|/ }"
    fi
}

_syncpt() {
    local words
    words=$(_syncpt_words "${1/#\~\//$HOME/}" "$3" "$2" 2>/dev/null)
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$2" | sort -u)
}

complete -o default -F _syncpt syncpt
