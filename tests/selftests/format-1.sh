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
	meshraid extract --output "$TMP/from-all" "$TMP"/member*
	expect_volume "$TMP/from-all"
	rm "$TMP"/member[01]
	meshraid extract --output "$TMP/from-fewer" "$TMP"/member*
	cmp "$TMP/from-all" "$TMP/from-fewer"
}

attach() {
	local i

	modprobe loop
	MEMBERS=()
	for ((i = 0; i < ${GEOMETRY[1]//x/*}; i++)); do
		MEMBERS+=("$(losetup --find --show "$TMP/member$i")")
	done
	defer losetup --detach "${MEMBERS[@]}"
	defer stop_array
}

# opens IMAGE HEALTH_WITHOUT_TWO: read-only. STATUS is left from that start.
opens() {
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
}

# starts IMAGE HEALTH_WITHOUT_TWO LOG_OF_THE_WRITABLE_START [ITS_OPTION]
starts() {
	opens "$1" "$2"
	start_array "${@:4}"
	expect_clean_check
	expect_status health "${2//?/A}"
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

ends_its_reshape() {
	GEOMETRY[1]=4x3
	starts growth/reshaping --AAAAAAAAAA 'the reshape is finished'
	GEOMETRY[3]=24576
	reload_array
	seeded-io check "$VOL" 0 --offset 8M
}

ends_its_replacement() {
	local heir

	opens growth/replacing --AAAAAAA
	heir=$(losetup --find --show "$TMP/heir")
	defer losetup --detach "$heir"
	start_array replace 4 "$heir"
	wait_status released 4
	expect_no_log 'is copied to'
	expect_eq "${STATUS[host]} ${STATUS[host_name]}" "0123456789abcdef0123456789abcdef alpha"
	expect_eq "$(message tags)" $'0 shelf-1/bay-0\n8 shelf-3/bay-2'
	expect_eq "$(message suspects) ${STATUS[unrepaired]}" "8 8197 1 - 1"
	message repair
	expect_clean_check
	expect_volume "$VOL"
}

keeps_its_length() {
	opens growth/grown --AAAAAAA
	GEOMETRY[3]=$((4 * 9210 * 2048))
	start_array
	seeded-io check "$VOL" 5 --offset $((4 * 9210 * 1024 - 4))K
	expect_clean_check
	expect_eq "${STATUS[used]}" 384 "the sectors in use"
}

# The array was of the first release, on members of 16 MiB.
grows() {
	make_disks 3 1G
	unpack clean
	truncate -s 1G "$TMP"/member?
	attach
	start_array upgrade
	GEOMETRY[3]=$((4 * 1000 * 2048))
	reload_array grow
	seeded-io write "$VOL" 5 --offset 3999M
	MEMBERS+=("${DISKS[@]}") GEOMETRY[1]=4x3
	reload_array reshape
	expect_clean_check
	expect_status length $((6 * 1000 * 2048))
	seeded-io check "$VOL" 5 --offset 3999M
	expect_volume <(head -c 8M "$VOL")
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
run_case "clean is upgraded, and grows onto larger members and more" grows
for image in reshaping replacing; do
	run_case "extract reads growth/$image" extracts growth/$image
done
run_case "growth/reshaping goes on" ends_its_reshape
run_case "growth/replacing goes on, and has its notes" ends_its_replacement
run_case "growth/grown has its new space" keeps_its_length
finish
