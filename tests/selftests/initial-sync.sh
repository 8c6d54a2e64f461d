#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Formatting, and the initial sync of members that are not all zero, without a used map.

. "${0%/*}/lib/mesh.sh"

STRIPES=64

dirty_disks() {
	make_disks 9 16M
	disk 0,4,5,8 corrupt $DATA $((STRIPES * 128))
	GEOMETRY=(raid5 3x3 128 $((STRIPES * 512)))
}

paused_sync() {
	dirty_disks
	start_array used_map off max_recovery_rate 1 "$@"
	expect_status action resync
	wait_until has_begun
	message frozen
	expect_status action frozen
	expect "${STATUS[done]} < ${STATUS[total]} * 3 / 4"
}

syncs_under_load() {
	paused_sync
	refuse message check
	seeded-io write "$VOL" 1 --offset 14M --length 1M
	start_churn --offset 14M --length 1M
	message max_recovery_rate 0
	message idle
	wait_idle
	stop_churn
	expect_parity
}

protected_from_the_first_write() {
	local range=(--offset 15000K --length 70K)

	paused_sync consistency "$1"
	seeded-io write "$VOL" 1 "${range[@]}" --block 3K
	expect_data_without 0,1,2,3,6 1 "${range[@]}"
	seeded-io check "$VOL" 1 "${range[@]}"
	expect_data_without 4,5,7 1 "${range[@]}"
}

resumes() {
	local reached

	paused_sync
	reached=${STATUS[done]}
	stop_array
	disk all split $DATA
	disk all reset
	start_array
	wait_idle
	count_io 0
	expect "${IO[read_bytes]} <= (${STATUS[total]} - $reached) * 512"
	expect_parity
}

member_dies_during_sync() {
	paused_sync
	seeded-io write "$VOL" 1 --offset 15M --length 300K
	disk 0,4 dead
	message max_recovery_rate 0
	message idle
	wait_idle
	seeded-io check "$VOL" 1 --offset 15M --length 300K
	disk all ok
	cycle_array
	wait_idle
	expect_eq "${STATUS[health]} ${STATUS[lost]}" "AAAAAAAAA 0"
	expect_parity
	seeded-io check "$VOL" 1 --offset 15M --length 300K
}

nosync_touches_no_data() {
	make_disks 9 16M
	disk all split $DATA
	make_array raid5 3x3 128 98304 nosync
	expect_status action idle
	count_io
	expect_eq "${IO[reads]} ${IO[writes]}" "0 0"
}

interrupted_format() {
	local writes

	make_disks 9 16M
	disk all tear drop
	GEOMETRY=(raid4 3x3 64 2048)
	for writes in $(pick '4 13 22 31' "$(seq 45)"); do
		disk all wipe
		disk all cut-after "$writes"
		start_array nosync
		stop_array
		disk all on
		start_array nosync
		wait_idle
		expect_eq "${STATUS[health]}" AAAAAAAAA "the health after a cut at write $writes"
		stop_array
	done
}

run_case "the initial sync runs while the volume is in use" syncs_under_load
for policy in journal bitmap; do
	run_case "data is protected from the first write ($policy)" \
		protected_from_the_first_write $policy
done
run_case "the sync goes on where it stopped" resumes
run_case "members may die during the sync" member_dies_during_sync
run_case "nosync reads and writes no data" nosync_touches_no_data
run_case "an interrupted format goes on at the next start" interrupted_format
finish
