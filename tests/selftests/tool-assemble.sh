#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# assemble: finding the members, and choosing among them.

. "${0%/*}/lib/tool.sh"

COMPATIBLE=48 INCOMPATIBLE=56 FEATURE_NAMES=64 NAME=128 CREATED=336

# stopped [SHAPE]
stopped() {
	created "$@"
	read_status
	meshraid stop "$ARRAY"
}

any_order() {
	make_disks 10 16M
	stopped
	tool 0 assemble vol /dev/mapper/td{7,2,9,5,0,8,3,1,6,4}
	says 'passing over /dev/mapper/td9: it is blank' 'with 9 of 9 members'
	holds 1
	tool 0 assemble vol
	says 'running already'
	tool 1 assemble other "${DISKS[@]}"
	says 'running as vol'
	tool 0 stop vol

	disk 4 dead
	untouched 0 assemble other --readonly --uuid "${STATUS[uuid]^^}"
	says 'read-only with 8 of 9' 'without D4'
	VOL=/dev/mapper/other holds 1
	untouched 0 scrub other --wait
	untouched 1 scrub other --repair
	says 'other is read-only'
}

too_few() {
	stopped
	untouched 1 assemble vol --force /dev/mapper/td{2,5,6,7,8}
	says 'cannot start without D0, D1, D3 and D4'
	untouched 1 assemble vool
	says "no unused member of an array named 'vool', only of:.*'vol'"
}

at_boot() {
	stopped
	disk 6,7,8 dead
	untouched 0 assemble --scan --complete
	says 'vol waits for D6, D7 and D8'
	[[ ! -e $VOL ]]
	tool 0 assemble --scan
	put 2
	tool 0 stop vol

	# Now that their failure is recorded, they are not waited for again.
	tool 0 assemble --scan --complete
	holds 2
	tool 0 assemble --scan
}

two_at_once() {
	local first second

	stopped 2x2
	# What a start that was killed leaves behind.
	dmsetup create vol --uuid "MESHRAID-${STATUS[uuid]}" --notable
	meshraid assemble --scan &
	first=$!
	meshraid assemble vol &
	second=$!
	meshraid assemble --scan --complete
	wait $first
	wait $second
	tool 0 status --json
	json_is '[.arrays[] | .name, .state]' '["vol","healthy"]'
}

one_name_twice() {
	local first second

	make_disks 4 16M
	stopped 2
	first=${STATUS[uuid]}
	meshraid create vol --mesh 2 --assume-zeroed "${DISKS[@]:2}"
	read_status
	second=${STATUS[uuid]}
	meshraid stop vol
	untouched 1 assemble vol
	says "2 arrays are named 'vol'; choose one with --uuid" "$first" "$second"
	tool 0 assemble vol --uuid "$first"
	tool 0 assemble --scan
	holds 1
	ARRAY=vol-${second:0:8} expect_status uuid "$second"
}

leftover_disk() {
	stopped 3
	# Arrays that were made in the same second have no order.
	edit-super $CREATED 1 "${DISKS[2]}"
	meshraid create vol --force --mesh 2 --assume-zeroed "${DISKS[@]:0:2}"
	meshraid stop vol
	tool 1 assemble --scan
	says 'vol cannot start without D0 and D1' 'Started /dev/mapper/vol with 2 of 2'
}

unusable_name() {
	stopped 2
	edit-super $NAME $'../x"\n\e[2J\xff' "${DISKS[@]}"
	tool 1 assemble vol
	says 'x".x0a.x1b'
	tool 1 create vol --mesh 2 "${DISKS[@]}"
	says 'x".x0a.x1b'
	tool 0 assemble --scan
	says 'x".x0a.x1b'
	[[ $OUTPUT != *$'\e'* ]]
	VOL=/dev/mapper/meshraid-${STATUS[uuid]:0:8} holds 1
}

copies() {
	make_disks 5 16M
	stopped 2x2
	disk 4 copy td1
	untouched 1 assemble vol
	says 'td1 and /dev/mapper/td4 are both D1, and equally new' --prefer
	tool 0 assemble vol --prefer "${DISKS[4]}"
	put 2
	tool 0 stop vol

	disk all reset
	tool 0 assemble vol
	says 'passing over /dev/mapper/td1: /dev/mapper/td4 is the newer D1'
	expect_status health AAAA
	holds 2
	tool 1 add vol "${DISKS[1]}"
	says 'is a copy of D1'
	expect_no_writes 1
}

# two_histories DISK SEED: the first row writes seed 2, the second seed 3; DISK is preferred.
two_histories() {
	stopped 2x2
	untouched 1 assemble vol "${DISKS[@]:0:2}"
	says '--force starts it if'
	tool 0 assemble vol --force "${DISKS[@]:0:2}"
	put 2
	tool 0 stop vol
	tool 0 assemble vol --force "${DISKS[@]:2}"
	put 3
	tool 0 fail vol 3
	tool 0 stop vol

	untouched 1 assemble vol --force
	says 'cannot be merged' 'td0 \(D0\) /dev/mapper/td1 \(D1\): generation [0-9]+, last written' \
		'td2 \(D2\)[^:]*: generation' --prefer
	untouched 0 assemble vol --readonly --prefer "${DISKS[$1]}"
	holds "$2"
	tool 0 stop vol
	tool 0 assemble vol --prefer "${DISKS[$1]}"
	tool 0 wait vol
	expect_status health AAAA
	holds "$2"
	expect_clean_check
}

features() {
	stopped 2
	edit-super $COMPATIBLE 4 "${DISKS[@]}"
	tool 0 assemble vol
	holds 1
	tool 0 stop vol
	edit-super $INCOMPATIBLE 1 "${DISKS[1]}"
	edit-super $FEATURE_NAMES reshape "${DISKS[1]}"
	untouched 1 assemble vol
	says "td1 .* newer release for the feature 'reshape'"
}

one_superblock() {
	stopped 2x2
	disk 2 corrupt $FIRST_SUPER 128
	tool 0 examine "${DISKS[2]}"
	says 'is member D2' 'One of its two superblocks is damaged'
	tool 0 assemble vol
	says 'with 4 of 4'
	tool 0 stop vol
	tool 0 examine --json "${DISKS[2]}"
	json_is '.devices[0].superblocks' 2
}

reused_member() {
	stopped
	mkswap -q "${DISKS[2]}"
	disk all reset
	tool 1 examine "${DISKS[2]}"
	says 'has left its array, and now holds a signature \(swap\)'
	tool 1 probe "${DISKS[2]}"
	tool 0 assemble vol
	says 'with 8 of 9'
	expect_no_writes 2
	tool 0 stop vol

	wipefs -qa "${DISKS[2]}"
	tool 0 assemble vol
	says 'with 9 of 9'
	holds 1
}

# The volume reaches the end of its members, so that what it holds looks like theirs.
signature_in_the_data() {
	make_disks 2 16M
	make_array raid4 2 128 $((32768 - DATA)) nosync
	printf '\xfc\x4e\x2b\xa9' | dd of="$VOL" bs=64K seek=191 conv=fsync status=none
	stop_array
	expect_match "$(wipefs "${DISKS[0]}")" linux_raid_member
	disk 0 corrupt $FIRST_SUPER 128
	tool 0 assemble vol
	says 'with 2 of 2'
}

unreadable_superblock() {
	stopped 2
	disk 0 bad $FIRST_SUPER 8
	tool 0 assemble vol
	expect_eq "$OUTPUT" 'Started /dev/mapper/vol with 2 of 2 members.'
}

beneath_multipath() {
	local h v

	make_disks 2 16M
	dmsetup create --concise "h,,,rw,0 32768 linear ${DISKS[0]} 0;v,,,rw,0 32768 linear ${DISKS[0]} 0"
	h=$(number_of /dev/mapper/h) v=$(number_of /dev/mapper/v)
	modprobe -a dm-multipath dm-round-robin
	dmsetup create multi --table \
		"0 32768 multipath 2 queue_mode bio 0 1 1 round-robin 0 2 1 $h 1 $v 1"
	meshraid create vol --mesh 2 --assume-zeroed /dev/mapper/multi "${DISKS[1]}"
	meshraid stop vol
	tool 0 assemble --scan --complete
	tool 0 status vol
	says 'D0 multi +D1 td1'
	tool 0 stop vol
	tool 0 assemble vol /dev/mapper/{h,v,multi,td1}
	says 'passing over /dev/mapper/h: it is a path of a multipath' 'with 2 of 2'
}

run_case "devices come in any order, and strangers are passed over" any_order
run_case "too few members are refused, with their names" too_few
run_case "--complete waits for newly missing members, and plain --scan does not" at_boot
run_case "assemblies at once give one array" two_at_once
run_case "two arrays with one name are told apart" one_name_twice
run_case "a leftover disk does not take the name of the array that followed" leftover_disk
run_case "a stored name that is no name is replaced" unusable_name
run_case "of two copies the newer is used, and a tie asks for a choice" copies
run_case "two histories are described, and the older may be preferred" two_histories 0 2
run_case "or the newer" two_histories 2 3
run_case "a compatible feature starts, and an incompatible one is refused by name" features
run_case "one destroyed superblock is shown, and mended" one_superblock
run_case "so is one that cannot be read" unreadable_superblock
run_case "a member that was put to other use is left alone" reused_member
run_case "but the volume's own content does not count as that" signature_in_the_data
run_case "the paths beneath a multipath device are passed over" beneath_multipath
finish
