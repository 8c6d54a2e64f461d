# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
#
# For tests of the tool. Includes mesh.sh.
#
#   created [SHAPE [OPTION...]]
#                              An array on the first disks, made if there are none, whose span
#                              (see put and holds) has seed 1.
#   tool STATUS WORD...        Runs meshraid, expects this exit status, and sets OUTPUT.
#   says REGEX...              OUTPUT matches each.
#   untouched STATUS WORD...   As tool, and no disk is written.
#   unchanged LIST STATUS WORD...
#                              As tool, and the table stays and these disks are not written. For a
#                              running array, which writes to its members when it pleases.
#   json_is FILTER WANTED      What jq makes of OUTPUT.
#   mark_as_md DISK            Writes the magic number of md's format 0.90 near the end of a disk
#                              of 16 MiB.
#   as_nobody COMMAND...
#   on_terminal FILE WORD...   Runs meshraid on a pseudo-terminal, whose output goes to FILE.

# shellcheck source=tests/selftests/lib/mesh.sh
. "${0%/*}/lib/mesh.sh"

created() {
	local shape=${1:-3x3}
	local members=$((${shape//x/*}))

	((${#DISKS[@]})) || make_disks "$members" 16M
	meshraid create "$ARRAY" --mesh "$shape" --chunk 16K --assume-zeroed "${@:2}" \
		"${DISKS[@]:0:members}"
	put 1
}

tool() {
	local code=0

	meshraid "${@:2}" >"$TMP/said" 2>&1 || code=$?
	OUTPUT=$(<"$TMP/said")
	((code == $1)) || fail "meshraid ${*:2}: status $code, expected $1"$'\n'"$OUTPUT"
}

says() {
	local pattern

	for pattern; do
		expect_match "$OUTPUT" "$pattern" "the output"
	done
}

untouched() {
	disk all reset
	tool "$@"
	expect_no_writes all
}

unchanged() {
	local table

	table=$(dmsetup table "$ARRAY")
	disk all reset
	tool "${@:2}"
	expect_no_writes "$1"
	expect_eq "$(dmsetup table "$ARRAY")" "$table" "the table"
}

json_is() {
	expect_eq "$(jq -c "$1" <<<"$OUTPUT")" "$2" "$1"
}

mark_as_md() {
	printf '\xfc\x4e\x2b\xa9' | dd of="${DISKS[$1]}" bs=64K seek=255 conv=fsync status=none
}

as_nobody() {
	setpriv --reuid=65534 --regid=65534 --clear-groups "$@"
}

on_terminal() {
	script -qec "meshraid ${*:2}" /dev/null </dev/null >"$1"
}
