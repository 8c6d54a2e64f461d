#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# The members hold exactly the documented data and parity, whatever the shape and the requests.

. "${0%/*}/lib/mesh.sh"

# holds_parity LAYOUT SHAPE CHUNK STRIPES [OPTION...]
holds_parity() {
	filled "$@"
	expect_parity 1
	seeded-io write "$VOL" 2 --block 13K --offset 1536 --length 40K
	expect_parity
	seeded-io churn "$VOL" 2 --offset 1536 --length 40K --block 8K --requests 30
	expect_parity
}

wrong_parity_is_seen() {
	small_array
	disk 8 corrupt $((DATA + 511)) 1
	refuse expect_parity
	expect_match "$OUTPUT" 'not zero at 511'
}

any_request() {
	filled raid5 4x3 16 24 consistency "$1"
	seeded-io churn "$VOL" 1 --block 260K --requests "$(pick 200 5000)"
	seeded-io write "$VOL" 2 --block 512 --offset 7680 --length 9K
	seeded-io check "$VOL" 2 --block 512 --offset 7680 --length 9K
	expect_parity
}

ends_within_a_stripe() {
	make_disks 9 16M
	make_array raid5 3x3 64 333 nosync
	seeded-io write "$VOL" 1
	expect_parity - 0 2
	expect_data_without 0,4,8 1
}

large_sectors() {
	make_disks 9 16M 4096
	small_array
	expect_eq "$(blockdev --getss "$VOL")" 4096
	message fail 1
	seeded-io churn "$VOL" 1 --requests 100
	cycle_array
	wait_idle
	expect_parity 1
}

large_physical_blocks() {
	make_disks 9 16M 512 16384
	small_array
	expect_eq "$(blockdev --getss "$VOL")" 512
	reset_io
	seeded-io write "$VOL" 1 --offset 17K --length 512
	count_io
	expect_eq "${IO[write_bytes]}" $((4 * 16384))
	expect_parity 1
}

# As after a firmware update. The volume's own blocks stay as they were.
physical_blocks_grow() {
	small_array
	stop_array
	make_disks 2 16M 512 16384
	cp "${DISKS[0]}" "${DISKS[9]}"
	MEMBERS[0]=${DISKS[9]}
	start_array --readonly
	expect_log 'member 0 .* has 16384-byte physical blocks, .* write unit is 4096'
	seeded-io check "$VOL" 1
	restart_array
	expect_status health AAAAAAAAA

	message fail 4
	OUTPUT=$(meshraid add "$ARRAY" "${DISKS[10]}" 2>&1)
	expect_match "$OUTPUT" 'physical blocks of 16384 bytes'
	MEMBERS[4]=${DISKS[10]}
	seeded-io write "$VOL" 2 --block 4K
	wait_idle
	expect_status health AAAAAAAAA
	expect_eq "$(blockdev --getpbsz "$VOL")" 4096
	expect_parity 2
}

block_size_is_stored() {
	small_array block_size 4096
	restart_array
	expect_eq "$(blockdev --getss "$VOL")" 4096
	seeded-io check "$VOL" 1
}

restless_buffer() {
	make_disks 9 16M
	small_array consistency "$1"
	restless-write "$VOL" 1M 100
	expect_parity
}

run_case "raid4 3x3 holds exactly its parity" holds_parity raid4 3x3 128 3
run_case "raid5 3x3 holds exactly its parity" holds_parity raid5 3x3 16 10
run_case "raid4 4x3 holds exactly its parity" holds_parity raid4 4x3 8 4 consistency bitmap
run_case "raid5 3x5 holds exactly its parity" holds_parity raid5 3x5 8 16
run_case "a mirror holds two copies, in chunks of 1 MiB" holds_parity raid5 2 2048 2
run_case "raid5 on 5 members holds exactly its parity" holds_parity raid5 5 32 6
run_case "raid4 3x3x3 holds exactly its parity" holds_parity raid4 3x3x3 8 3
run_case "raid5 2x3x2x3 holds exactly its parity" holds_parity raid5 2x3x2x3 8 37
run_case "the parity checker sees one wrong sector" wrong_parity_is_seen
for policy in journal bitmap; do
	run_case "any size and alignment works ($policy)" any_request $policy
	run_case "a buffer that changes during a write leaves parity right ($policy)" \
		restless_buffer $policy
done
run_case "a volume may end within a stripe" ends_within_a_stripe
run_case "members with 4096-byte sectors" large_sectors
run_case "nothing smaller than a physical block is written" large_physical_blocks
run_case "a member, or a replacement, may have larger ones than the array" physical_blocks_grow
run_case "block_size is kept for the array's life" block_size_is_stored
finish
