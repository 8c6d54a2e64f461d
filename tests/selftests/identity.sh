#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# The target itself knows a swapped, foreign, stale, doubled or diverged member.

. "${0%/*}/lib/mesh.sh"

UUID=01234567-89ab-cdef-0123-456789abcdef

stopped_array() {
	small_array
	stop_array
}

swapped() {
	stopped_array
	MEMBERS[2]=${DISKS[6]} MEMBERS[6]=${DISKS[2]}
	expect_refusal 'slot'
}

listed_twice() {
	make_disks 9 16M
	MEMBERS[5]=$(number_of "${DISKS[1]}")
	GEOMETRY=(raid4 3x3 64 2048)
	expect_refusal 'twice'
}

foreign() {
	stopped_array
	make_disks 1 16M
	disk 9 copy td4
	disk 0,1,2,3,4,5,6,7,8 wipe
	stopped_array
	MEMBERS[4]=${DISKS[9]}
	expect_refusal 'another array'
	expect_refusal 'another array' rebuild 4
}

holds_other_data() {
	stopped_array
	replace_members 4
	seeded-io write "${MEMBERS[4]}" 7 --offset 1020K --length 4K
	expect_refusal 'not blank|neither blank' rebuild 4
	disk 0,1,2,3,4,5,6,7,8 wipe
	expect_refusal 'not blank|neither blank'
}

uuid_option() {
	small_array uuid $UUID
	restart_array uuid $UUID
	expect_status uuid $UUID
	stop_array
	expect_refusal 'another array' uuid "f${UUID:1}"
}

live_in_another_table() {
	small_array
	dmsetup suspend vol
	ARRAY=twin expect_refusal 'in use|live'
	ARRAY=twin expect_refusal 'in use|live' --readonly
	dmsetup resume vol
	seeded-io check /dev/mapper/vol 1
}

other_geometry() {
	local geometry

	filled raid4 4x3 64 2
	stop_array
	for geometry in 'raid5 4x3 64' 'raid4 3x4 64' 'raid4 4x3 128' 'raid4 12 64'; do
		read -ra GEOMETRY <<<"$geometry 768"
		expect_refusal 'raid4 4x3 64'
	done
}

blank_is_left_alone() {
	stopped_array
	replace_members 0
	start_array
	seeded-io check "$VOL" 1
	seeded-io write "$VOL" 2
	expect_status health DAAAAAAAA
	expect_no_writes 9
}

stale_is_not_read() {
	small_array
	message fail 0
	seeded-io write "$VOL" 2
	stop_array
	disk 0 reset
	disk 0 split $DATA
	start_array --readonly
	seeded-io check "$VOL" 2
	count_io 0
	expect_eq "${IO[reads]}" 0
	stop_array
	absent 1,3,4
	expect_refusal 'too many' --readonly
}

absent_while_idle() {
	stopped_array
	absent 0,4
	start_array
	seeded-io check "$VOL" 1
	stop_array
	present 0,4
	disk all reset
	start_array
	expect_status health AAAAAAAAA
	expect_data_without 1,3,8 1
}

# The array never saw this member leave, so no bitmap knows what the copy lacks.
old_copy() {
	stopped_array
	make_disks 1 16M
	disk 9 copy td0
	start_array
	seeded-io write "$VOL" 2
	stop_array
	MEMBERS[0]=${DISKS[9]}
	start_array
	seeded-io check "$VOL" 2
	wait_idle
	expect_parity 2
}

replaced_disk_returns() {
	small_array
	replace_members 0
	reload_array "${REBUILD[@]}"
	wait_idle
	seeded-io write "$VOL" 2
	present 0
	disk 0 reset
	restart_array
	expect_status health DAAAAAAAA
	seeded-io check "$VOL" 2
	expect_no_writes 0
	reload_array rebuild 0
	wait_idle
	expect_parity 2
}

# run_half ABSENT SEED: sets FORCE to the number that the refusal gave.
run_half() {
	present 0,1,2,3
	absent "$1"
	expect_refusal 'force [0-9]+'
	[[ $LOG =~ force\ ([0-9]+) ]]
	FORCE=${BASH_REMATCH[1]}
	expect_refusal 'force' force $((FORCE + 1))
	start_array force "$FORCE"
	seeded-io write "$VOL" "$2"
	stop_array
}

two_halves() {
	filled raid4 2x2 64 4
	expect_data_without 2,3 1
	stop_array
	run_half 2,3 2
	run_half 0,1 3
	present 0,1,2,3
	expect_refusal 'apart|diverged'
	start_array rebuild "$1" rebuild $(($1 + 1))
	seeded-io check "$VOL" "$2"
	wait_idle
	expect_parity "$2"
}

never_back_in_time() {
	filled raid4 2 64 4
	disk 0 dead
	seeded-io write "$VOL" 2
	disk 1 dead
	refuse seeded-io write "$VOL" 2
	disk 0 ok
	disk all reset
	cycle_array
	expect_status action failed
	expect_log 'stale half'
	expect_unreadable '0 256' 2
	absent 1
	mark_log
	refuse reload_array
	expect_log 'stale half'
	expect_no_writes

	disk 1 ok
	cycle_array
	seeded-io check "$VOL" 2
}

swapped_while_suspended() {
	small_array
	make_disks 1 16M
	dmsetup suspend vol
	disk 9 copy td1
	disk 1 copy td0
	disk 0 copy td9
	disk all reset
	dmsetup resume vol
	expect_status action failed
	refuse seeded-io check "$VOL" 1 --length 64K
	expect_match "$OUTPUT" 'wrong=0 '
	refuse seeded-io write "$VOL" 2
	expect_no_writes
}

run_case "swapped members are refused" swapped
run_case "a member listed twice is refused, under any name" listed_twice
run_case "a member of another array is refused, even for a rebuild" foreign
run_case "a disk that holds anything else is never written" holds_other_data
run_case "uuid names a new array and refuses any other" uuid_option
run_case "members that are live in another table are refused" live_in_another_table
run_case "a table of another geometry is refused with the right one" other_geometry
run_case "a blank member is left alone until rebuild names it" blank_is_left_alone
run_case "a member that missed writes is not read after a restart" stale_is_not_read
run_case "a member that is absent while nothing is written stays in sync" absent_while_idle
run_case "an old copy of a member is filled again" old_copy
run_case "a disk that was replaced is left alone until rebuild names it" replaced_disk_returns
run_case "halves that ran apart need force, and are never merged" two_halves 2 2
run_case "either half may be chosen" two_halves 0 3
run_case "a running device never goes back to the stale half" never_back_in_time
run_case "members that changed while suspended leave the array failed" swapped_while_suspended
finish
