#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Suspend, resume, reload, read-only tables, growth and unloading the module.

. "${0%/*}/lib/mesh.sh"

suspend_under_load() {
	local i

	small_array consistency "$1"
	start_churn
	for ((i = $(pick 2 30); i; i--)); do
		cycle_array
		dmsetup suspend --noflush vol
		dmsetup resume vol
	done
	stop_churn
	expect_status health AAAAAAAAA
	expect_parity 1
}

reload_under_load() {
	small_array
	start_churn
	reload_array consistency bitmap
	absent 0,5
	reload_array race_reads 50
	expect_status consistency bitmap
	expect_eq "${STATUS[health]}" -AAAA-AAA
	present 0,5
	reload_array consistency journal
	wait_idle
	stop_churn
	expect_parity 1
}

# What the new table read at load is out of date by the time that it is resumed.
failure_between_load_and_resume() {
	small_array
	load_table reload
	dmsetup status --inactive vol
	disk 0 write-errors
	seeded-io write "$VOL" 2
	dmsetup resume vol
	seeded-io check "$VOL" 2
}

suspended_is_quiet() {
	small_array
	seeded-io write "$VOL" 2 --no-flush
	dmsetup suspend --noflush vol
	count_io
	expect_eq "${IO[cached]}" 0 "what is left in the caches"
	disk all reset
	refuse message check
	load_table reload consistency bitmap
	dmsetup clear vol
	stop_array
	expect_no_writes
}

table_loads_again() {
	local table

	small_array consistency bitmap min_recovery_rate 100 max_recovery_rate 200 race_reads 30
	absent 7
	reload_array max_recovery_rate 200 race_reads 30
	table=$(dmsetup table vol)
	expect_match "$table" '^0 2048 meshraid raid4 3x3 64 .*race_reads 30.* - [0-9:]+$'
	stop_array
	dmsetup create vol --table "$table"
	expect_eq "$(dmsetup table vol)" "$table"
	seeded-io check "$VOL" 1
}

read_only_writes_nothing() {
	small_array
	message fail 8
	seeded-io write "$VOL" 2
	stop_array
	disk 0 bad $DATA 8
	disk 1 corrupt $FIRST_SUPER 8
	disk all reset
	start_array --readonly consistency bitmap rebuild 8
	disk 4 dead
	seeded-io check "$VOL" 2
	refuse seeded-io write "$VOL" 3
	refuse message repair
	cycle_array
	stop_array
	expect_no_writes
}

grows() {
	small_array used_map "$1"
	disk 0,4,8 corrupt $((DATA + 512)) 512
	GEOMETRY[3]=4096 STRIPES=16
	reload_array
	seeded-io write "$VOL" 1 --offset 1M --length 100K
	expect_clean_check
	expect_data_without 0,1,3 1 --length 1124K
	[[ $1 == off ]] || seeded-io check "$VOL" 0 --offset 1124K
}

a_shorter_table_forgets_nothing() {
	small_array
	GEOMETRY[3]=256
	replace_members 0
	reload_array "${REBUILD[@]}"
	wait_idle
	GEOMETRY[3]=2048
	reload_array
	expect_parity 1
}

hold_keeps_a_member_out() {
	small_array
	message fail 4
	disk 4 reset
	reload_array hold 4 rebuild 4
	seeded-io write "$VOL" 2
	cycle_array
	expect_status health AAAADAAAA
	count_io 4
	expect_eq $((IO[reads] + IO[meta_reads] + IO[writes] + IO[meta_writes])) 0 "its requests"
	reload_array
	wait_idle
	expect_parity 2
}

unloads() {
	small_array
	refuse rmmod dm-meshraid
	message fail 4
	message check
	stop_array
	rmmod dm-meshraid
	modprobe dm-meshraid
	start_array
	seeded-io check "$VOL" 1
}

for policy in journal bitmap; do
	run_case "suspend and resume under load ($policy)" suspend_under_load $policy
done
run_case "reloads under load change policy and members" reload_under_load
run_case "a failure between load and resume is not forgotten" failure_between_load_and_resume
run_case "a suspended array is flushed, and nothing writes to it" suspended_is_quiet
run_case "the table that is shown loads again" table_loads_again
run_case "a read-only table writes nothing, whatever needs mending" read_only_writes_nothing
run_case "a longer table grows the array and syncs the new part" grows off
run_case "with a used map, the new part is zero" grows 1
run_case "a shorter table keeps the whole array protected" a_shorter_table_forgets_nothing
run_case "hold keeps a member from being taken back" hold_keeps_a_member_out
run_case "the module unloads and loads" unloads
finish
