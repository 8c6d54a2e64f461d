#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Every survivable set of failures is survived; one too many stops the array and destroys nothing.

. "${0%/*}/lib/mesh.sh"

healthy_status() {
	small_array
	read_status
	expect_match "$STATUS_LINE" \
		'^raid4 9 AAAAAAAAA 512/512 idle 0 8192 shape=3x3 consistency=journal tolerance=3 '
	expect_eq "${STATUS[errors]} ${STATUS[recovering]} ${STATUS[lost]}" "- - 0"
}

fail_message() {
	local step

	small_array
	for step in 0:2 4:1 1:0 8:0; do
		message fail "${step%:*}"
		expect_status tolerance "${step#*:}"
	done
	refuse message fail 3
	expect_log 'fatal|survive'
	expect_status health DDAADAAAD
	disk all reset
	seeded-io churn "$VOL" 1 --requests 60
	count_io 0,1,4,8
	expect_eq $((IO[reads] + IO[meta_reads])) 0 "the reads from failed members"
	expect_no_writes 0,1,4,8
}

bad_messages() {
	local words

	small_array
	for words in fail 'fail 9' 'fail -1' 'fail x' 'fail 1 2' 'repair data' 'check now' \
		'max_recovery_rate' 'min_recovery_rate fast' reshape; do
		# shellcheck disable=SC2086
		refuse message -- $words
	done
	expect_status health AAAAAAAAA
	expect_eq "${STATUS[action]}" idle
}

# absent_from_the_start SHAPE LIST
absent_from_the_start() {
	filled raid5 "$1" 16 12
	absent "$2"
	restart_array
	seeded-io churn "$VOL" 1 --requests 80
	seeded-io write "$VOL" 2 --block 20K
	restart_array
	seeded-io check "$VOL" 2
}

# dying_under_load LAYOUT POLICY HEALTH MEMBER...: each dies in the middle of some request.
dying_under_load() {
	local member count=0

	filled "$1" 3x3 16 18 consistency "$2"
	start_churn
	for member in "${@:4}"; do
		disk "$member" dead-after $((3 + 11 * count++))
	done
	wait_status health "$3"
	stop_churn
	restart_array
	seeded-io check "$VOL" 1
}

# a_fault_fails_the_member FAULT...
a_fault_fails_the_member() {
	small_array
	disk 4 "$@"
	seeded-io write "$VOL" 2
	wait_status health AAAADAAAA
	expect_status errors '4:0:[1-9]*'
	disk 4 ok
	expect_data_without 4,3,1 2
}

a_rectangle_stops_the_array() {
	small_array consistency "$1"
	disk 0,2,6,8 dead
	refuse seeded-io write "$VOL" 2 --length 4K
	wait_status action failed
	refuse seeded-io write "$VOL" 2 --offset 96K --length 4K
	seeded-io check "$VOL" 1 --offset 32K --length 96K
	refuse seeded-io check "$VOL" 1 --offset 128K --length 32K
	expect_match "$OUTPUT" 'wrong=0 errors=64'

	stop_array
	disk all ok
	start_array
	wait_idle
	expect_eq "${STATUS[health]}" AAAAAAAAA
	seeded-io check "$VOL" 1 --length 4K --or 2
	seeded-io check "$VOL" 1 --offset 4K
	expect_parity
}

the_fatal_failure_is_not_recorded() {
	small_array
	fail_members 0,1,3
	seeded-io write "$VOL" 2
	disk 4 dead
	refuse seeded-io write "$VOL" 3
	wait_status action failed
	stop_array
	disk 4 ok
	absent 0,1,3
	start_array
	expect_status health --A-AAAAA
	seeded-io check "$VOL" 2 --or 3
}

a_stopped_array_resumes() {
	small_array
	disk 0,1,2,3,4,5 dead
	refuse seeded-io write "$VOL" 1
	wait_status action failed
	cycle_array
	expect_status action failed
	disk all ok
	cycle_array
	wait_idle
	seeded-io churn "$VOL" 1 --requests 40
	expect_parity 1
}

# The crash leaves member 0 new and its parity old in stripe 56, so member 1 cannot be decoded.
death_before_the_resync() {
	local cell_1=(--offset 14400K --length 64K)

	make_disks 9 16M
	make_array raid4 3x3 128 32768 nosync consistency bitmap
	seeded-io write "$VOL" 1 --length 4K
	seeded-io write "$VOL" 1 --offset 14M --length 256K
	disk all off
	stop_array
	disk all on
	seeded-io write "${DISKS[0]}" 2 --offset $((DATA / 2 + 56 * 64))K --length 64K
	start_array max_recovery_rate 1
	expect_status action resync
	disk 1 dead
	refuse seeded-io check "$VOL" 1 "${cell_1[@]}"
	expect_match "$OUTPUT" 'wrong=0 errors=128'
	seeded-io write "$VOL" 1 --length 4K
	message max_recovery_rate 0
	wait_idle
	expect_eq "${STATUS[health]} ${STATUS[lost]}" "ADAAAAAAA 128"
	refuse seeded-io check "$VOL" 1 "${cell_1[@]}"
	expect_match "$OUTPUT" 'wrong=0 errors=128'

	disk 1 ok
	restart_array
	wait_idle
	seeded-io check "$VOL" 1 "${cell_1[@]}"
	expect_parity - 56 1
}

a_fatal_table_is_refused() {
	small_array
	stop_array
	absent 1,2,7,8
	expect_refusal 'too many'
	expect_refusal 'too many' --readonly
}

events() {
	local before

	small_array
	before=$(event_count)
	disk 2 dead
	seeded-io write "$VOL" 1
	wait_until has_event_after "$before"
	for words in frozen idle 'fail 5' check; do
		before=$(event_count)
		# shellcheck disable=SC2086
		message $words
		wait_until has_event_after "$before"
	done
}

run_case "the status line of a healthy array" healthy_status
run_case "fail lowers the tolerance, and is refused when fatal" fail_message
run_case "a malformed message changes nothing" bad_messages
run_case "3x3 runs without a row and a column" absent_from_the_start 3x3 3,4,5,1,7
run_case "4x4 runs without a chain of seven" absent_from_the_start 4x4 0,1,5,6,10,11,15
run_case "3x3x3 runs without seven corners of a cube" absent_from_the_start 3x3x3 0,1,3,4,9,10,12
run_case "raid5 on 5 members runs without one" absent_from_the_start 5 2
run_case "five members die in mid-request (journal)" dying_under_load raid5 journal DDDDAADAA 0 1 2 3 6
run_case "five members die in mid-request (bitmap)" dying_under_load raid4 bitmap DDAADDAAD 8 0 5 1 4
run_case "a failed data write fails the member" a_fault_fails_the_member write-errors $DATA 512
run_case "a failed metadata write fails the member" a_fault_fails_the_member write-errors 0 $DATA
run_case "a failed flush fails the member" a_fault_fails_the_member flush-errors
for policy in journal bitmap; do
	run_case "a rectangle stops writes, answers what it can, and comes back ($policy)" \
		a_rectangle_stops_the_array $policy
done
run_case "the fatal failure is not recorded" the_fatal_failure_is_not_recorded
run_case "a stopped array resumes once its members answer" a_stopped_array_resumes
run_case "a death in the resync loses only what was torn, until the member returns" death_before_the_resync
run_case "a table without a rectangle is refused" a_fatal_table_is_refused
run_case "each change of health or action raises an event" events
finish
