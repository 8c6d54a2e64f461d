#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# check names the member that is wrong, and repair restores its bytes.

. "${0%/*}/lib/mesh.sh"

# scrub MISMATCHES UNRESOLVED MESSAGE...
scrub() {
	message "${@:3}"
	wait_idle
	expect_eq "${STATUS[mismatches]} ${STATUS[unresolved]}" "$1 $2" "mismatches and unresolved"
}

expect_suspects() {
	expect_eq "$(message suspects)" "$1" "the list of suspects"
}

names_and_restores() {
	small_array
	disk 1 corrupt $((DATA + 70)) 3
	disk 8 corrupt $((DATA + 200)) 1
	reset_io
	scrub 4 0 check
	expect_suspects "1 $((DATA + 70)) 3 326"$'\n'"8 $((DATA + 200)) 1 -"
	count_io
	expect_eq "${IO[writes]}" 0 "the writes of a check"
	scrub 4 0 repair
	expect_parity 1
	restart_array
	expect_status errors '1:0:0:[1-9]*,8:0:0:[1-9]*'
	scrub 0 0 check
	expect_suspects ''
}

# Each member is wrong in another sector of the same write unit or the next.
every_member() {
	local member

	filled raid5 "$1" 32 3
	for member in "${!DISKS[@]}"; do
		disk "$member" corrupt $((DATA + 3 * member)) 1
	done
	scrub ${#DISKS[@]} 0 repair
	expect_parity 1
}

a_rectangle_in_one_write_unit() {
	local member

	small_array
	for member in 0 1 3 4; do
		disk $member corrupt $((DATA + member)) 1
	done
	scrub 4 4 repair
	scrub 4 4 check
}

silent_faults() {
	small_array
	add_fault_layer
	fault 3 drop-writes
	seeded-io write "$VOL" 2
	fault 3 clear
	scrub 512 0 repair
	expect_parity 2
}

repair_parity() {
	small_array
	seeded-io write "${DISKS[0]}" 0 --offset 4M --length 4K
	scrub 8 0 repair parity
	seeded-io check "$VOL" 0 --length 4K
	seeded-io check "$VOL" 1 --offset 4K
	expect_parity
}

degraded_but_sure() {
	small_array
	message fail 1
	disk 0 corrupt $((DATA + 9)) 2
	scrub 2 0 repair
	seeded-io check "$VOL" 1
	scrub 0 0 check
}

# ambiguous SHAPE FAILED WRONG
ambiguous() {
	filled raid4 "$1" 64 2
	fail_members "$2"
	disk "$3" corrupt $((DATA + 9)) 2
	reset_io
	scrub 2 2 repair
	expect_suspects "? $((DATA + 9)) 2 -"
	count_io
	expect_eq "${IO[writes]}" 0 "the writes on a guess"
}

unreadable_sectors() {
	small_array
	disk 8 bad $((DATA + 100)) 8
	disk 0 bad $((DATA + 300)) 1
	reset_io
	scrub 0 0 check
	count_io
	expect_eq "${IO[writes]}" 0 "the writes of a check"
	expect_match "${STATUS[errors]}" '^0:[1-9].*,8:[1-9]'
	scrub 0 0 repair
	expect_parity 1
}

# Each member of a rectangle has a bad sector, but at a place of its own.
beside_unreadable_sectors() {
	local member

	small_array
	for member in 0 1 3 4; do
		disk $member bad $((DATA + member * 64)) 1
	done
	disk 8 corrupt $((DATA + 500)) 1
	scrub 1 0 check
}

paused_check() {
	make_disks 9 16M
	make_array raid5 3x3 128 32768 nosync max_recovery_rate 1
	disk 2 corrupt $DATA 1
	disk 4 corrupt $((DATA + 8191)) 1
	message check
	expect_status action check
	wait_until has_begun
	message frozen
	message max_recovery_rate 0
	expect_status action frozen
	expect_eq "${STATUS[scrub]} ${STATUS[mismatches]}" "check 1"
}

pauses_and_resumes() {
	local left

	paused_check
	left=$((STATUS[total] - STATUS[done]))
	reset_io
	scrub 2 0 check
	count_io 0
	expect_eq "${IO[read_bytes]}" $((left * 512))
}

is_cancelled() {
	paused_check
	message idle
	expect_status action idle
	expect_eq "${STATUS[scrub]}" none
	scrub 2 0 check
}

no_false_mismatch() {
	local i

	filled raid5 3x3 16 16 consistency "$1"
	start_churn
	for ((i = $(pick 3 60); i; i--)); do
		scrub 0 0 check
	done
	scrub 0 0 repair
	stop_churn
}

a_member_dies_meanwhile() {
	paused_check
	disk 7 dead
	scrub 2 0 check
}

many_suspects() {
	local i lines

	filled raid4 3x3 128 5
	for ((i = 0; i < 600; i += 2)); do
		disk 0 corrupt $((DATA + i)) 1
	done
	scrub 300 0 repair
	mapfile -t lines < <(message suspects)
	expect_eq "${#lines[@]} ${lines[256]}" "257 more"
	expect_parity 1
}

run_case "check names wrong data and parity, and repair restores them" names_and_restores
run_case "each member of 4x3 can be named" every_member 4x3
run_case "each member of 3x3x3 can be named" every_member 3x3x3
run_case "a member that dropped writes is restored" silent_faults
run_case "repair parity keeps the data" repair_parity
run_case "a degraded array is repaired where it can be sure" degraded_but_sure
run_case "two wrong members at one place are reported and left" ambiguous 3x3 '' 0,4
run_case "so is one, with too little redundancy left" ambiguous 3x3 0,1 3
run_case "or in one dimension" ambiguous 5 '' 2
run_case "or a rectangle of them within one write unit" a_rectangle_in_one_write_unit
run_case "check counts unreadable sectors, and repair mends them" unreadable_sectors
run_case "check still compares what lies beside them" beside_unreadable_sectors
run_case "a scrub is paused and goes on where it was" pauses_and_resumes
run_case "idle cancels a scrub" is_cancelled
for policy in journal bitmap; do
	run_case "concurrent writes raise no false mismatch ($policy)" no_false_mismatch $policy
done
run_case "a member may die during a scrub" a_member_dies_meanwhile
run_case "a long list of suspects is cut, and all are repaired" many_suspects
finish
