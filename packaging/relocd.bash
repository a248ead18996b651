# shellcheck shell=bash
# Completion for relocd. It reads commands and options from --help, so it is never out of date.

_relocd_commands() { "$@" --help 2>/dev/null | sed -n -E '/^Subcommands:/,/^$/s/^  ([a-z][a-z-]*).*/\1/p'; }
_relocd_options() { "$@" --help 2>/dev/null | sed -n -E 's/^  (-[a-zA-Z],)?(--[a-z][a-z-]*).*/\2/p'; }

_relocd() {
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} command=("$1") word choices
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if _relocd_commands "${command[@]}" | grep -q -x -F -e "$word"; then command+=("$word"); fi
  done

  if [[ $current == -* ]]; then
    choices=$(_relocd_options "${command[@]}" && _relocd_options "$1")
  elif [[ $previous =~ ^--[a-z-]+$ ]]; then
    choices=$("${command[@]}" --help | sed -n -E "s/^  (-[a-zA-Z],)?$previous [^ ]*\{([^}]*)\}.*/\2/p" | tr , ' ')
  fi
  [[ -n ${choices:-} || $previous =~ ^--(db|data-dir)$ ]] || choices=$(_relocd_commands "${command[@]}")
  mapfile -t COMPREPLY < <(compgen -W "${choices:-}" -- "$current")
}

complete -o default -F _relocd relocd
