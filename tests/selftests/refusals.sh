#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# A malformed table or a damaged superblock gets an error that names the cause, and no write.

. "${0%/*}/lib/mesh.sh"

# Bytes within a superblock.
VERSION=16 COMPATIBLE=48 INCOMPATIBLE=56 FEATURE_NAMES=64 CHUNK=268 INDEX=320 POLICY=328

# Each line is a regular expression, and the table's arguments with @ for two good members.
malformed_tables() {
	local cause words

	make_disks 2 16M
	while IFS='|' read -r cause words; do
		mark_log
		refuse dmsetup create vol --table "0 2048 meshraid ${words//@/${DISKS[*]}}"
		expect_log "meshraid: .*$cause"
	done <<-EOF
		too few arguments|raid4 2 64
		raid4 or raid5, not 'raid6'|raid6 2 64 0 @
		not like 5, 4x3|raid4 2by2 64 0 @
		at least 2|raid4 1x2 64 0 @
		1 to 4 dimensions|raid4 2x2x2x2x2 64 0 @
		more than 512|raid4 23x23 64 0 @
		power of two.*'48'|raid4 2 48 0 @
		power of two.*'4096'|raid4 2 4096 0 @
		option words.*'3'|raid4 2 64 3 @
		needs 3 members, but 2|raid4 3 64 0 @
		unknown option 'fast'|raid4 2 64 1 fast @
		rebuild needs a value|raid4 2 64 1 rebuild @
		rebuild.*not '2'|raid4 2 64 2 rebuild 2 @
		journal or bitmap|raid4 2 64 2 consistency none @
		given twice|raid4 2 64 4 race_reads 1 race_reads 2 @
		force.*not 'yes'|raid4 2 64 2 force yes @
		UUID|raid4 2 64 2 uuid 1234 @
		block_size.*not '8192'|raid4 2 64 2 block_size 8192 @
		min_recovery_rate.*not '-1'|raid4 2 64 2 min_recovery_rate -1 @
		race_reads.*not '0'|raid4 2 64 2 race_reads 0 @
		/dev/nonesuch|raid4 3 64 0 @ /dev/nonesuch
		HPATH,VPATH|raid4 3 64 0 @ -,-,-
		HPATH,VPATH|raid4 3 64 0 @ -,
		member 2 .* is absent|raid4 3 64 0 @ -
	EOF
	expect_no_writes
}

too_long() {
	make_disks 9 16M
	GEOMETRY=(raid4 3x3 64 98305)
	expect_refusal 98304
	make_array raid4 3x3 64 98304 nosync
}

too_small() {
	make_disks 8 16M
	make_disks 1 15M
	MEMBERS=("${DISKS[@]}") GEOMETRY=(raid4 3x3 64 2048)
	expect_refusal '16 MiB'
}

blocks_do_not_fit() {
	make_disks 2 16M 4096 16384
	GEOMETRY=(raid4 2 64 2048)
	expect_refusal 4096 block_size 512
	GEOMETRY=(raid4 2 8 2048)
	expect_refusal chunk
}

blank_and_read_only() {
	make_disks 2 16M
	GEOMETRY=(raid4 2 64 2048)
	expect_refusal read-only --readonly
}

damaged_superblocks() {
	local cause offset value

	small_array
	stop_array
	make_disks 1 16M
	disk 9 copy td3
	while read -r offset value cause; do
		edit-super "$offset" "$value" "${DISKS[3]}"
		expect_refusal "$cause"
		disk 3 copy td9
	done <<-EOF
		$VERSION 2 format version
		$CHUNK 48 out of range
		$INDEX 9 out of range
		$POLICY 3 out of range
	EOF
	disk 3 corrupt $((FIRST_SUPER + 1)) 1
	disk 3 corrupt $((SECOND_SUPER + 1)) 1
	expect_refusal 'bad checksum'
	disk 3 corrupt $FIRST_SUPER 1
	disk 3 corrupt $SECOND_SUPER 1
	expect_refusal 'superblock'
}

compatible_feature() {
	small_array
	stop_array
	edit-super $COMPATIBLE 256 "${DISKS[@]}"
	start_array
	seeded-io churn "$VOL" 1 --requests 20
	expect_status health AAAAAAAAA
}

incompatible_feature() {
	small_array
	stop_array
	edit-super $INCOMPATIBLE 256 "${DISKS[5]}"
	edit-super $FEATURE_NAMES reshape "${DISKS[5]}"
	expect_refusal reshape
	expect_refusal reshape --readonly
}

# one_copy_destroyed FAULT SECTOR SECTORS OTHER_SECTOR: the start alone must mend it.
one_copy_destroyed() {
	small_array
	stop_array
	disk all "$1" "$2" "$3"
	start_array
	expect_status health AAAAAAAAA
	stop_array
	disk all corrupt "$4" 8
	start_array --readonly
	expect_status health AAAAAAAAA
	seeded-io check "$VOL" 1
}

start_of_a_disk_destroyed() {
	small_array
	stop_array
	disk 2 corrupt 0 2048
	start_array
	wait_idle
	expect_data_without 0,1,5 1
}

unreadable_member() {
	small_array
	stop_array
	disk 6 dead
	start_array
	expect_status health AAAAAADAA
	seeded-io churn "$VOL" 1 --requests 20
}

run_case "each malformed table is refused with its cause" malformed_tables
run_case "a table beyond the capacity is told the capacity" too_long
run_case "a member under 16 MiB is refused" too_small
run_case "a block or chunk smaller than the members' is refused" blocks_do_not_fit
run_case "a read-only table does not format" blank_and_read_only
run_case "each kind of damaged superblock is named" damaged_superblocks
run_case "an unknown compatible feature starts" compatible_feature
run_case "an unknown incompatible feature is refused by name" incompatible_feature
run_case "a destroyed first superblock is mended" \
	one_copy_destroyed corrupt $FIRST_SUPER 8 $SECOND_SUPER
run_case "an unreadable second superblock is mended" \
	one_copy_destroyed bad $SECOND_SUPER 8 $FIRST_SUPER
run_case "a member outlives the loss of its first MiB" start_of_a_disk_destroyed
run_case "an unreadable member starts as failed" unreadable_member
finish
