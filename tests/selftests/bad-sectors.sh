#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Read repair, and lost ranges for what cannot be decoded. In small_array, member 0 holds volume
# sectors 0 to 63 and 256 to 319, member 1 the next 64 of each, then members 3 and 4.

. "${0%/*}/lib/mesh.sh"

# The member itself holds seed 1 again, and reads it without an error.
is_healed() {
	expect_parity 1 2>/dev/null
}

# The line is rate-limited, so one that follows a burst from another array may be dropped.
repair_is_logged() {
	disk 0 bad $((DATA + 70)) 3
	seeded-io check "$VOL" 1 || fail "the read was not answered"
	wait_until is_healed
	log_has 'member 0 .*read error corrected'
}

read_repair() {
	small_array
	wait_until repair_is_logged
	expect_status health AAAAAAAAA
	expect_match "${STATUS[errors]}" '^0:[1-9][0-9]*:0:0$'
	restart_array
	expect_status errors "${STATUS[errors]}"
}

under_a_write() {
	small_array consistency "$1"
	disk 0,2,8 bad $DATA 16
	seeded-io write "$VOL" 2 --offset 512 --length 6K
	seeded-io write "$VOL" 1 --length 8K
	expect_status health AAAAAAAAA
	expect_parity 1
}

on_every_member() {
	local member

	filled raid5 3x3 64 9
	message fail 4
	for member in 0 1 2 3 5 6 7 8; do
		disk $member bad $((DATA + member * 64 + 8)) 8
		disk $member bad $((DATA + member * 8)) 8
	done
	seeded-io check "$VOL" 1
	seeded-io churn "$VOL" 1 --requests 60
	expect_status health AAAADAAAA
	expect_eq "${STATUS[lost]}" 0
}

# Four members have errors in one chunk, but never all at one place.
side_by_side() {
	small_array
	disk 0,1 bad $DATA 8
	disk 3,4 bad $((DATA + 8)) 8
	disk 0,3 bad $((DATA + 16)) 8
	seeded-io check "$VOL" 1
	expect_status lost 0
}

reads_fail_member() {
	seeded-io check "$VOL" 1 --block 8K || fail "a read was not answered"
	status_is health ADAAAAAAA
}

sustained_errors() {
	small_array
	add_fault_layer
	fault 1 read-errors
	wait_until reads_fail_member
}

the_rewrite_fails() {
	small_array
	disk 3 bad $DATA 8
	disk 3 write-errors $DATA 8
	seeded-io check "$VOL" 1
	wait_status health AAADAAAAA
}

# during_a_rebuild LIST: these have a bad sector where member 0 is being rebuilt.
during_a_rebuild() {
	small_array
	disk "$1" bad $((DATA + 72)) 8
	replace_members 0
	reload_array "${REBUILD[@]}"
	wait_idle
	expect_eq "${STATUS[health]} ${STATUS[lost]}" "AAAAAAAAA 0"
	expect_data_without 1,3,5 1
}

LOST=$'264 8\n328 8\n392 8\n456 8'

lose_a_range() {
	small_array
	disk 1,3,4 bad $((DATA + 72)) 8
	replace_members 0
	reload_array "${REBUILD[@]}"
	wait_idle
	expect_eq "${STATUS[health]}" AAAAAAAAA
}

expect_lost() {
	expect_unreadable "$1" 1
	expect_eq "$(message lost)" "$1"
	expect_status lost '[1-9]*'
}

lost_range() {
	lose_a_range
	expect_lost "$LOST"
	restart_array
	expect_lost "$LOST"
	replace_members 1
	reload_array "${REBUILD[@]}"
	wait_idle
	expect_lost "$LOST"
	restart_array --readonly
	expect_lost "$LOST"
}

lost_range_is_overwritten() {
	lose_a_range
	seeded-io write "$VOL" 1 --offset 132K --length 4K
	expect_lost "${LOST#*$'\n'}"
	seeded-io write "$VOL" 1 --offset 128K --length 128K --block 4K
	restart_array
	seeded-io check "$VOL" 1
	expect_eq "$(message lost)" ''
	message repair
	wait_idle
	expect_eq "${STATUS[lost]}" 0
	expect_parity 1
}

# The rest of the write unit is unknown, and must not come back as zeroes.
lost_range_is_overwritten_in_part() {
	lose_a_range
	seeded-io write "$VOL" 1 --offset 132K --length 512 || true
	refuse seeded-io check "$VOL" 1 --offset 133K --length 3K
	expect_match "$OUTPUT" 'wrong=0 errors=6'
}

lost_sectors_read_again() {
	lose_a_range
	disk all ok
	seeded-io check "$VOL" 1
	message repair
	wait_idle
	expect_eq "${STATUS[lost]}" 0
	expect_parity 1
}

a_rectangle_of_errors_passes() {
	small_array
	disk 0,1,3,4 read-errors $((DATA + 72)) 8
	expect_unreadable "$LOST" 1
	expect_status health AAAAAAAAA
	disk all ok
	seeded-io check "$VOL" 1
	expect_eq "$(message lost)" ''
	replace_members 0
	reload_array "${REBUILD[@]}"
	wait_idle
	expect_eq "${STATUS[lost]}" 0
	expect_parity 1
}

run_case "a bad sector is decoded, rewritten, counted and logged" read_repair
for policy in journal bitmap; do
	run_case "a write gets round bad sectors in data and parity ($policy)" under_a_write $policy
done
run_case "a degraded array bears bad sectors on every member" on_every_member
run_case "bad sectors side by side on a rectangle are all decoded" side_by_side
run_case "sustained read errors fail the member" sustained_errors
run_case "so does a rewrite that fails" the_rewrite_fails
run_case "a rebuild gets round a bad sector through the other line" during_a_rebuild 1
run_case "or through a longer chain" during_a_rebuild 1,3
run_case "a lost range is listed, gives errors, and outlasts restarts and rebuilds" lost_range
run_case "a lost range clears as it is overwritten" lost_range_is_overwritten
run_case "a partial overwrite does not hide the rest of the loss" lost_range_is_overwritten_in_part
run_case "a lost range comes back when its sources read again" lost_sectors_read_again
run_case "read errors on a rectangle pass and leave no mark" a_rectangle_of_errors_passes
finish
