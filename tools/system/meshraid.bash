# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Completion for meshraid(8). Commands and options come from its --help.

# Offers the lines of standard input as they are; compgen -W would expand them.
_meshraid_offer() {
	local word quoted

	while IFS= read -r word; do
		printf -v quoted %q "$word"
		[[ $quoted != "$current"* ]] || COMPREPLY+=("$quoted")
	done
}

_meshraid_words() {
	_meshraid_offer < <(printf '%s\n' "$@")
}

_meshraid_files() {
	compopt -o default 2>/dev/null || true
}

_meshraid_arrays() {
	local device

	for device in /sys/block/dm-*/dm; do
		[[ -r $device/uuid && $(<"$device/uuid") == MESHRAID-* ]] && cat "$device/name"
	done
}

_meshraid_value() {
	case $1 in
	--layout) _meshraid_words raid4 raid5 ;;
	--consistency) _meshraid_words journal bitmap ;;
	--discard-passdown) _meshraid_words on off ;;
	--chunk) _meshraid_words 4K 8K 16K 32K 64K 128K 256K 512K 1M ;;
	--mesh) _meshraid_words 3x3 4x3 4x4 5x5 3x3x3 ;;
	--output | --alert | --prefer | --directory) _meshraid_files ;;
	esac
}

# _meshraid_argument COMMAND POSITION
_meshraid_argument() {
	case $1:$2 in
	add:1 | consistency:1 | fail:1 | fault:1 | grow:1 | locate:1 | remove:1 | rename:1 | replace:1 | \
		scrub:1 | set:1 | status:1 | stop:1 | table:1 | upgrade:1 | wait:1)
		_meshraid_offer < <(_meshraid_arrays)
		;;
	consistency:2) _meshraid_words journal bitmap ;;
	set:*)
		compopt -o nospace 2>/dev/null || true
		_meshraid_words verify= consistency= discard-passdown= race-reads= \
			{min,max}-recovery-rate= host= heartbeat=
		;;
	fault:3)
		_meshraid_words dead read-errors write-errors drop-writes corrupt flap slow \
			bad-sectors clear
		;;
	drill:* | fault:* | monitor:* | plan:* | create:1 | rename:2) ;;
	*) _meshraid_files ;;
	esac
}

_meshraid() {
	local program=$1 current=$2 previous=$3 command=${COMP_WORDS[1]} help i position=1

	COMPREPLY=()
	if ((COMP_CWORD == 1)); then
		_meshraid_words --help --version
		_meshraid_offer < <("$program" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p')
		return
	fi
	help=$("$program" help "$command" 2>/dev/null) || return 0
	for ((i = 2; i < COMP_CWORD; i++)); do
		[[ ${COMP_WORDS[i]} == -* || $help == *$'\n  '"${COMP_WORDS[i - 1]} "[^\ ]* ]] ||
			position=$((position + 1))
	done

	if [[ $current == -* ]]; then
		_meshraid_words --help
		_meshraid_offer < <(sed -n 's/^  \(--[a-z-]*\).*/\1/p' <<<"$help")
	elif [[ $previous == --* && $help == *$'\n  '"$previous "[^\ ]* ]]; then
		_meshraid_value "$previous"
	else
		_meshraid_argument "$command" "$position"
	fi
}

complete -F _meshraid meshraid
