#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Two faults at once, on the real kernel and through the tool. The simulator's cases have the
# variations. In small_array, members 0, 1, 3 and 4 hold the data of a stripe, 64 sectors each.

. "${0%/*}/lib/tool.sh"

RING=2048

crash() {
	disk all tear drop
	disk all off
	stop_array
	disk all on
}

# extracts SEED DEVICE...
extracts() {
	tool 0 extract --force --output "$TMP/out" "${@:2}"
	seeded-io check "$TMP/out" "$1"
}

unwritable_rectangle() {
	local member stripe=0

	small_array consistency "$1"
	for member in 0 1 3 4; do
		disk $member write-errors $((DATA + 64 * stripe++)) 8
	done
	seeded-io write "$VOL" 2 --block 128K
	expect_log 'keeps that block in its annex'
	crash
	start_array
	wait_idle
	expect_status lost 0
	seeded-io check "$VOL" 2
}

unwritable_and_needed() {
	small_array
	fail_members 0,1,3
	disk 4 write-errors $DATA 8
	seeded-io write "$VOL" 2
	stop_array
	extracts 2 /dev/mapper/td{2,4,5,6,7,8}
	replace_members 0,1,3
	start_array "${REBUILD[@]}"
	wait_idle
	expect_status lost 0
	seeded-io check "$VOL" 2
}

# bad_rings SECTORS LIST: after a write to member 0, these have a bad block that far into their rings.
bad_rings() {
	make_disks 9 16M
	make_array raid4 3x3 64 2048 nosync
	seeded-io write "$VOL" 1 --length 4K --fua --no-flush
	crash
	disk "$2" bad $((RING + $1)) 8
	tool 0 extract --output "$TMP/out" "${DISKS[@]}"
	seeded-io check "$TMP/out" 1 --length 4K
	start_array
	wait_idle
	expect_eq "${STATUS[health]} ${STATUS[lost]}" "AAAAAAAAA 0"
	seeded-io check "$VOL" 1 --length 4K
	expect_clean_check
}

unreadable_data_raises_an_alert() {
	small_array
	disk 0,1,3,4 bad $DATA 8
	refuse seeded-io check "$VOL" 1 --length 4K
	expect_eq "$(message lost)" $'0 8\n64 8\n128 8\n192 8'
	refuse meshraid status vol
	says 'Lost ranges'
	expect_match "$(meshraid monitor --oneshot)" lost-data
}

a_row_returns_after_the_resync() {
	small_array consistency bitmap
	seeded-io write "$VOL" 1 --length 4K --no-flush
	crash
	absent 0,1,2
	refuse start_array
	read_log
	start_array force "$(grep -oP 'option: force \K\d+' <<<"$LOG")"
	wait_idle
	refuse seeded-io check "$VOL" 1
	expect_match "$OUTPUT" 'wrong=0 errors=1024'
	present 0,1,2
	reload_array
	wait_idle
	expect_status lost 0
	expect_parity 1
}

for policy in journal bitmap; do
	run_case "an unwritable block on each corner of a rectangle ($policy)" \
		unwritable_rectangle $policy
done
run_case "an unwritable block on the last corner" unwritable_and_needed
run_case "a bad block where each ring goes on" bad_rings 16 0,2,6,8
run_case "a bad header in three records of four" bad_rings 0 0,2,6
run_case "bad content in three records of four" bad_rings 8 0,6,8
run_case "data that cannot be read is listed, and reported" unreadable_data_raises_an_alert
run_case "a row that was forced out brings its data back" a_row_returns_after_the_resync
finish
