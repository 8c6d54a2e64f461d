# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# For tests of what status and the monitor notice. Includes tool.sh.
#
#   watching [OPTION...]       Starts a monitor, which ends with the case or at stop_watching.
#   heard REGEX, hears REGEX   Whether it has logged such a line; and waiting for that.
#   shows FILTER WANTED        Whether jq makes this of the first array in status --json.

# shellcheck source=tests/selftests/lib/tool.sh
. "${0%/*}/lib/tool.sh"

WAIT_LIMIT=60

watching() {
	: >"$TMP/heard"
	meshraid monitor --interval 1 "$@" &>>"$TMP/heard" &
	WATCHER=$!
	defer stop_watching
	hears 'array-(not-)?started'
}

stop_watching() {
	[[ -n $WATCHER ]] || return 0
	kill -TERM "$WATCHER"
	wait "$WATCHER"
	WATCHER=
	cat "$TMP/heard"
}

heard() {
	local line

	while IFS= read -r line; do
		[[ ! $line =~ $1 ]] || return 0
	done <"$TMP/heard"
	return 1
}

hears() {
	wait_until heard "$1"
}

shows() {
	[[ $({ meshraid status --json || true; } | jq -c ".arrays[0] | $1") == "$2" ]]
}
