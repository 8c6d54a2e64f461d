# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Runs the commands of Documentation/stacking.md, so that the page cannot go out of date.

# shellcheck source=tests/selftests/lib/mesh.sh
. "${0%/*}/lib/mesh.sh"

mapfile -t PAGE <"${0%/*}/../../Documentation/stacking.md"

# recipe HEADING [N]: runs the first or Nth sh block under that heading.
recipe() {
	local line heading='' blocks=0 inside=0 commands=''

	for line in "${PAGE[@]}"; do
		case $inside$line in
		'0#'*) heading=${line#* } blocks=0 ;;
		'0```sh') inside=1 blocks=$((blocks + 1)) ;;
		'1```') inside=0 ;;
		1*) [[ $heading != "$1" || $blocks != "${2:-1}" ]] || commands+=$line$'\n' ;;
		esac
	done
	[[ -n $commands ]] || fail "the page has no such recipe: $*"
	eval "$commands"
}
