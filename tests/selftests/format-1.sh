#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Arrays that a release left on disk, with a used map or without, must open for ever, in the
# module and in meshraid extract.

. "${0%/*}/lib/base.sh"

IMAGES=${0%/*}/../images
GEOMETRY=(raid5 3x3 32 16384)

expect_volume() {
	expect_eq "$(sha256sum <"$1")" "$(<"$IMAGES/volume.sha256")" "the checksum of $1"
}

unpack() {
	tar -C "$TMP" -xf "$IMAGES/$1.tar.xz"
}

# With two members left out, the parity is read as well.
extracts() {
	unpack "$1"
	meshraid extract --output "$TMP/from-all" "$TMP"/member?
	expect_volume "$TMP/from-all"
	meshraid extract --output "$TMP/from-seven" "$TMP"/member[2-8]
	cmp "$TMP/from-all" "$TMP/from-seven"
}

attach() {
	local file

	modprobe loop
	MEMBERS=()
	for file in "$TMP"/member?; do
		MEMBERS+=("$(losetup --find --show "$file")")
	done
	defer losetup --detach "${MEMBERS[@]}"
	defer stop_array
}

# starts IMAGE HEALTH_WITHOUT_TWO LOG_OF_THE_WRITABLE_START [ITS_OPTION]
starts() {
	local all

	unpack "$1"
	attach
	all=("${MEMBERS[@]}")
	MEMBERS[0]=- MEMBERS[1]=-
	start_array --readonly
	expect_status health "$2"
	expect_volume "$VOL"
	stop_array

	MEMBERS=("${all[@]}")
	start_array "${@:4}"
	expect_clean_check
	expect_status health AAAAAAAAA
	expect_volume "$VOL"
	expect_log "$3"
}

verifies() {
	unpack crashed
	dd if=/dev/urandom of="$TMP/member4" bs=4K seek=1200 count=8 conv=notrunc status=none
	attach
	start_array verify on
	expect_volume "$VOL"
	expect_status errors '4:0:0:[1-8]'
}

# Another kernel can differ only in its libraries, and one image shows that.
if [[ $(uname -r) != 6.12.* && -z ${MESHRAID_FULL-} ]]; then
	run_case "used-map/crashed replays its journal" starts used-map/crashed --AAAAAAA replaying
	finish
	exit
fi

for dir in '' used-map/; do
	for image in clean crashed degraded rebuilding; do
		run_case "extract reads $dir$image" extracts $dir$image
	done
	run_case "${dir}clean starts" starts ${dir}clean --AAAAAAA 'scrub finished'
	run_case "${dir}crashed replays its journal" starts ${dir}crashed --AAAAAAA replaying
	run_case "${dir}degraded takes its member back" starts ${dir}degraded --AADAAAA \
		'member 4 .* catches up'
	run_case "${dir}rebuilding goes on" starts ${dir}rebuilding --AAaAAAA 'member 4 .* is in sync'
done
run_case "crashed is upgraded" starts crashed --AAAAAAA 'now has a used map' upgrade
run_case "rebuilding is upgraded" starts rebuilding --AAaAAAA 'now has a used map' upgrade
run_case "crashed is verified, with a member gone wrong" verifies
finish
