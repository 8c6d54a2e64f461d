# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
#
# Places and small helpers shared by every script. The caller sets ROOT to the
# top of the source tree.

CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/meshraid
BUILD=$(realpath -m "${MESHRAID_BUILD_DIR:-$ROOT/build}")
PATH=$PATH:/usr/sbin:/sbin

note() {
	printf '%s: %s\n' "${0##*/}" "$*" >&2
}

die() {
	note "$@"
	exit 1
}

usage_error() {
	note "$* (try --help)"
	exit 2
}

# The comment that opens the calling script is its help text.
print_help() {
	sed -n '4,/^$/s/^# \?//p' "$0"
}

need_value() {
	(($# >= 2)) || usage_error "$1 needs a value"
}

need_number() {
	[[ ${2-} =~ ^[1-9][0-9]*$ ]] || usage_error "$1 needs a positive whole number"
}

# locked FILE COMMAND...: run COMMAND in a subshell that holds FILE.
locked() {
	local file=$1

	shift
	mkdir -p "${file%/*}"
	(
		flock 9
		"$@"
	) 9>"$file"
}

# quietly COMMAND...: show the output of COMMAND only if it fails.
quietly() {
	local output

	output=$("$@" 2>&1) && return
	printf '%s\n' "$output" >&2
	die "failed: $*"
}

# cached NAME RECIPE COMMAND...: have COMMAND fill $CACHE/NAME, given as its
# last argument, unless that was already done for the same RECIPE text.
cached() {
	is_cached "$1" "$2" || locked "$CACHE/$1.lock" fill_cache "$@"
}

is_cached() {
	[[ -f $CACHE/$1/.recipe && $(<"$CACHE/$1/.recipe") == "$2" ]]
}

fill_cache() {
	local dir=$CACHE/$1 recipe=$2

	is_cached "$1" "$2" && return
	shift 2
	rm -rf "$dir"
	mkdir -p "$dir"
	"$@" "$dir"
	printf '%s\n' "$recipe" >"$dir/.recipe"
}
