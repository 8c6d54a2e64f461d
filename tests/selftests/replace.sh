#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Copying a member to a new disk, its heir, which then takes the slot.

. "${0%/*}/lib/mesh.sh"

HEAD=(--length 1M) TAIL=(--offset 15M)

# Each member has 4 MiB, of which 256 KiB at either end are used.
two_ends() {
	unused_array 3x3 64
	write_ends 1
}

write_ends() {
	seeded-io write "$VOL" "$1" "${HEAD[@]}"
	seeded-io write "$VOL" "$1" "${TAIL[@]}"
}

expect_ends() {
	seeded-io check "$VOL" "$1" "${HEAD[@]}"
	seeded-io check "$VOL" "$1" "${TAIL[@]}"
}

# Disk 9 has the first end of member 4, and lacks the other.
halfway() {
	two_ends
	add_heirs 4
	pause_at 0 reload_array "${REPLACE[@]}"
	expect_eq "${STATUS[health]} ${STATUS[tolerance]}" "AAAAAAAAA 3"
	expect_status replacing "4:${STATUS[done]}"
}

# expect_heir_in_slot SEED
expect_heir_in_slot() {
	wait_status released 4
	wait_idle
	expect_eq "${STATUS[health]} ${STATUS[replacing]} ${STATUS[lost]}" "AAAAAAAAA - 0"
	MEMBERS[4]=${DISKS[-1]}
	expect_parity "$1" 0 4
	expect_parity "$1" 60 4
}

openers_of() {
	dmsetup info -c --noheadings -o open "td$1"
}

copies_what_is_used() {
	local table

	two_ends
	add_heirs 4
	cycle_array
	reset_io
	reload_array "${REPLACE[@]}"
	expect_heir_in_slot 1
	count_io 9
	expect_eq "${IO[write_bytes]}" $((512 << 10)) "what the heir got"
	count_io 4
	expect_eq "${IO[read_bytes]}" $((512 << 10)) "what the old disk gave"

	table=$(dmsetup table vol)
	expect_match "$table" " 128 0( [0-9:]+){4} $(number_of "${DISKS[9]}")( [0-9:]+){4}$"
	expect "$(openers_of 4) > 0"
	dmsetup reload vol --table "$table"
	dmsetup resume vol
	expect_status released -
	expect "$(openers_of 4) == 0"
	expect_data_without 0,1,3 1 "${TAIL[@]}"
}

the_old_table_stays_valid() {
	two_ends
	add_heirs 4
	reload_array "${REPLACE[@]}"
	wait_status released 4
	write_ends 2
	disk 4 reset
	restart_array "${REPLACE[@]}"
	expect_heir_in_slot 2
	expect_no_writes 4
}

two_at_once_under_load() {
	filled raid4 3x3 64 32
	add_heirs 0,8
	start_churn
	reload_array "${REPLACE[@]}"
	wait_status released 0,8
	stop_churn
	expect_status health AAAAAAAAA
	MEMBERS[0]=${DISKS[9]} MEMBERS[8]=${DISKS[10]}
	expect_parity 1
}

# With member 4 they are a rectangle, so it is needed throughout.
three_others_fail() {
	halfway
	disk 0,1,3 dead
	write_ends 2
	full_speed
	wait_status released 4
	expect_status health DDADAAAAA
	disk 4 dead
	expect_ends 2
	disk 0,1,3 ok
	reload_array "${REPLACE[@]}"
	expect_heir_in_slot 2
}

a_rebuild_comes_between() {
	halfway
	disk 5 dead
	write_ends 2
	disk 5 ok
	message fail 5
	disk 5 wipe
	reload_array "${REPLACE[@]}" rebuild 5
	expect_heir_in_slot 2
	expect_log 'member 5 .* is rebuilt in full'
}

# A new name makes a commit, which stores the progress.
the_old_disk_dies() {
	halfway
	message name other
	reset_io
	disk 4 dead
	message fail 4
	full_speed
	expect_heir_in_slot 1
	expect_log 'member 4 .* is rebuilt from where it was'
	count_io 9
	expect_eq "${IO[write_bytes]}" $((256 << 10)) "what was rebuilt"
}

the_old_disk_dies_under_load() {
	halfway
	start_churn "${HEAD[@]}"
	disk 4 dead
	wait_status released 4
	full_speed
	stop_churn
	expect_heir_in_slot 1
}

bad_sectors_are_decoded() {
	two_ends
	disk 4 read-errors $((DATA + 200)) 16
	add_heirs 4
	reload_array "${REPLACE[@]}"
	expect_heir_in_slot 1
}

# heir_is_dropped COMMAND...
heir_is_dropped() {
	halfway
	"$@"
	write_ends 2
	expect_status replacing 4:failed
	full_speed
	wait_idle
	expect_eq "${STATUS[health]} ${STATUS[released]}" "AAAAAAAAA -"
	add_heirs 4
	reload_array "${REPLACE[@]}"
	expect_heir_in_slot 2
}

goes_on_after_a_stop() {
	halfway
	refuse message check
	expect_log 'a replacement is not finished'
	write_ends 2
	reset_io
	stop_array
	disk all reset
	start_array --readonly "${REPLACE[@]}"
	expect_status replacing '4:[1-9]*'
	expect_ends 2
	stop_array
	expect_no_writes

	start_array "${REPLACE[@]}"
	expect_heir_in_slot 2
	count_io 9
	expect_eq "${IO[write_bytes]}" $((256 << 10)) "what was left to copy"
}

# The copy's end and the change of disks take about 120 writes and flushes.
power_cut() {
	local writes

	for writes in $(pick '110 125' "$(seq 1 5 150)"); do
		halfway
		write_ends 2
		disk all cut-after "$writes"
		full_speed
		wait_until has_ended
		crash blocks
		start_array "${REPLACE[@]}"
		expect_heir_in_slot 2
		start_afresh
	done
}

has_ended() {
	status_is action failed || [[ ${STATUS[released]} == 4 ]]
}

refusals() {
	small_array
	stop_array
	make_disks 2 16M
	make_disks 1 16M 4096
	make_disks 1 4100K
	disk 10 corrupt 0 8
	expect_refusal 'neither blank nor a spare' replace 4 "${DISKS[10]}"
	expect_refusal '4096-byte sectors' replace 4 "${DISKS[11]}"
	expect_refusal 'too small' replace 4 "${DISKS[12]}"
	expect_refusal 'twice|same' replace 4 "${DISKS[5]}"
	expect_refusal 'replace' replace 9 "${DISKS[9]}"
	expect_refusal 'replace' replace 4 "${DISKS[9]}" replace 4 "${DISKS[10]}"
	disk 10 copy td5
	expect_refusal 'is or was a member' replace 4 "${DISKS[10]}"
	start_array
	refuse message cancel 4
	expect_log 'cancel needs the index of a member that is being replaced'
	seeded-io check "$VOL" 1
}

run_case "only used space is copied, and the old disk is released" copies_what_is_used
run_case "the old table still gives the new disk" the_old_table_stays_valid
run_case "two members are replaced at once, under load" two_at_once_under_load
run_case "three other members may fail meanwhile" three_others_fail
run_case "another member is rebuilt meanwhile" a_rebuild_comes_between
run_case "if the old disk dies, only the rest is rebuilt" the_old_disk_dies
run_case "it may die under load" the_old_disk_dies_under_load
run_case "what the old disk cannot read is decoded" bad_sectors_are_decoded
run_case "if the new disk dies, the member stays" heir_is_dropped disk 9 dead
run_case "so it does if the copy is cancelled" heir_is_dropped message cancel 4
run_case "a copy goes on where a stop left it, and a read-only start writes nothing" goes_on_after_a_stop
run_case "a copy goes on after a power cut" power_cut
run_case "unfit disks are refused, and nothing is written" refusals
finish
