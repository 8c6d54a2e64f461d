#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Loading, resuming, suspending and removing while a device hangs. A step that waited for it
# would never end.

. "${0%/*}/lib/mesh.sh"

PATIENCE=/sys/module/dm_meshraid/parameters/patience

# With an hour, a step that ends has not used the patience that is meant for members in sync.
set_patience() {
	echo "$1" >$PATIENCE
	defer eval "echo 30 >$PATIENCE"
}

# behind COMMAND...: starts it. has_ended and rejoin speak of it.
behind() {
	{
		local code=0

		"$@" || code=$?
		echo $code >"$TMP/behind"
	} &
}

has_ended() {
	[[ -s $TMP/behind ]]
}

rejoin() {
	wait_until has_ended
	expect_eq "$(<"$TMP/behind")" 0 "the status of the step"
	rm "$TMP/behind"
}

is_closed() {
	[[ $(dmsetup info -c --noheadings -o open "td$1") == 0 ]]
}

references_are() {
	(($(</sys/module/dm_meshraid/refcnt) == $1))
}

a_failed_member() {
	set_patience 3600
	small_array
	message fail 3
	disk 3 hang
	in_time cycle_array
	in_time reload_array
	in_time seeded-io write "$VOL" 2
	in_time restart_array --readonly
	in_time seeded-io check "$VOL" 2
	in_time restart_array
	expect_status health AAADAAAAA
	count_io 3
	expect_eq "${IO[held]}" 1 "the number of hung requests"

	in_time stop_array
	is_closed 4
	refuse is_closed 3
	references_are 1
	disk 3 release
	wait_until references_are 0
	wait_until is_closed 3
	start_array
	wait_idle
	expect_parity 2
}

# The superblocks do not say that it has failed, and it could have run alone.
failed_read_only() {
	set_patience 3600
	filled raid4 2 64 8
	restart_array --readonly
	message fail 1
	disk 1 hang
	in_time cycle_array
	in_time reload_array --readonly
	expect_status health AD
	seeded-io check "$VOL" 1
}

# Its old write would land on top of whatever a catch-up had written.
an_abandoned_write() {
	set_patience 3600
	small_array
	disk 0 hang
	behind seeded-io write "$VOL" 2
	wait_until is_holding 0
	in_time message fail 0
	rejoin
	in_time reload_array
	in_time stop_array
	in_time start_array
	seeded-io write "$VOL" 3
	expect_status health DAAAAAAAA

	disk 0 release
	wait_until references_are 1
	cycle_array
	wait_idle
	expect_parity 3
}

a_blank_replacement() {
	set_patience 3600
	small_array
	message fail 3
	replace_members 3
	disk 9 hang
	in_time reload_array "${REBUILD[@]}"
	expect_status health AAADAAAAA
	seeded-io write "$VOL" 2

	disk 9 release
	cycle_array
	wait_idle
	expect_parity 2
}

# A suspended path hangs. The array is clean by then, so the first stop needs neither.
a_second_path() {
	local path

	set_patience 3600
	make_disks 9 16M
	for path in h v; do
		dmsetup create $path --table "0 32768 linear ${DISKS[0]} 0"
	done
	MEMBERS[0]=/dev/mapper/h,/dev/mapper/v
	small_array
	cycle_array
	wait_status paths 'AA,*'
	dmsetup suspend "$1"
	defer dmsetup resume "$1"
	in_time cycle_array
	in_time reload_array
	expect_status health AAAAAAAAA
	expect_status paths "$2,*"
	in_time seeded-io write "$VOL" 2
	in_time restart_array
	dmsetup resume "$1"
	wait_status paths 'AA,*'
	expect_parity 2
}

a_member_in_sync() {
	small_array
	stop_array
	disk 3 hang
	behind start_array
	wait_until is_holding 3
	sleep 2
	refuse has_ended
	disk 3 release
	rejoin
	expect_status health AAAAAAAAA

	stop_array
	set_patience 1
	disk 3 hang
	in_time start_array
	expect_status health AAADAAAAA
	seeded-io check "$VOL" 1
}

# awaited LIST HEALTH: the start does not go on without them.
awaited() {
	set_patience 1
	disk "$1" hang
	behind start_array
	wait_until log_has 'cannot do without it; still waiting'
	disk "$1" release
	rejoin
	expect_status health "$2"
	expect_no_log 'going on without'
}

a_fatal_set() {
	small_array
	stop_array
	awaited 0,1,3,4 AAAAAAAAA
}

# The half that answers is stale, and does not know it.
the_newer_half() {
	filled raid4 2 64 8
	message fail 1
	seeded-io write "$VOL" 2
	stop_array
	awaited 0 'A?'
	seeded-io check "$VOL" 2
}

a_crashed_bitmap() {
	small_array consistency bitmap
	seeded-io write "$VOL" 1 --length 4K
	disk all off
	stop_array
	disk all on
	awaited 3 AAAAAAAAA
}

a_killed_load() {
	local loader

	small_array
	stop_array
	disk 0,1,3,4 hang
	array_table
	dmsetup create "$ARRAY" --notable
	dmsetup load "$ARRAY" --table "$TABLE" &
	loader=$!
	wait_until is_holding 0
	kill -KILL $loader
	wait_until is_closed 8
	in_time stop_array
}

fail_in_a_resume() {
	set_patience 3600
	small_array
	dmsetup suspend "$ARRAY"
	disk 3 hang
	behind dmsetup resume "$ARRAY"
	wait_until is_holding 3
	in_time expect_status health AAAAAAAAA
	in_time message fail 3
	rejoin
	expect_status health AAADAAAAA
	seeded-io write "$VOL" 2
}

# fail_in_a_replay SECTOR SECTORS: member 0 hangs only when these are asked for.
fail_in_a_replay() {
	set_patience 3600
	small_array
	seeded-io write "$VOL" 2 --length 4K
	seeded-io write "$VOL" 2
	disk all off
	stop_array
	disk all on
	disk 0 hang "$1" "$2"
	behind start_array
	wait_until is_holding 0
	in_time expect_status health AAAAAAAAA
	in_time message fail 0
	rejoin
	expect_status health DAAAAAAAA
	seeded-io check "$VOL" 2
	in_time stop_array
}

# The scrub's reads hang, whether or not the array is clean by then.
hang_before_a_stop() {
	small_array
	disk 3 hang
	message check
	wait_until is_holding 3
}

fail_in_a_suspend() {
	set_patience 3600
	hang_before_a_stop
	behind dmsetup suspend "$ARRAY"
	wait_until grep -q 1 "/sys/dev/block/$(number_of "$VOL")/dm/suspended"
	in_time message fail 3
	rejoin
	in_time dmsetup resume "$ARRAY"
	expect_status health AAADAAAAA
}

a_removal() {
	set_patience 1
	hang_before_a_stop
	in_time stop_array
	expect_log 'member 3 .* has failed: it does not answer'
	in_time start_array
	expect_status health AAADAAAAA
	seeded-io check "$VOL" 1
}

# The disks cannot be removed while a table that hung still has them open.
hung_case() {
	defer wait_until all_released
	"$@"
}

all_released() {
	if dmsetup info "$ARRAY" &>/dev/null; then stop_array; fi
	references_are 0
}

run_case "a hung failed member holds up no resume, reload, start or removal" \
	hung_case a_failed_member
run_case "nor does one that a read-only table has failed" hung_case failed_read_only
run_case "a member with a hung write is not taken back, even by a new device" \
	hung_case an_abandoned_write
run_case "a hung blank replacement is left out" hung_case a_blank_replacement
run_case "a hung second path is left out" hung_case a_second_path v AD
run_case "so is a hung first path" hung_case a_second_path h DA
run_case "a member in sync is given time to spin up, and then left out" hung_case a_member_in_sync
run_case "a start waits for members that it cannot do without" hung_case a_fatal_set
run_case "for those that could have run alone" hung_case the_newer_half
run_case "and for all of a bitmap array after a crash" hung_case a_crashed_bitmap
run_case "a load that waits can be killed" hung_case a_killed_load
run_case "status answers while a resume waits, and fail ends the wait" hung_case fail_in_a_resume
run_case "the same while the journal is read" hung_case fail_in_a_replay 2048 4096
run_case "the same while it is replayed" hung_case fail_in_a_replay $DATA 512
run_case "fail ends the wait of a suspend" hung_case fail_in_a_suspend
run_case "a removal fails a member that hangs" hung_case a_removal
finish
