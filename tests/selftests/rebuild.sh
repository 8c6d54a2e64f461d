#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Filling new members from the others.

. "${0%/*}/lib/mesh.sh"

# Each member has 4 MiB in use. Only the first and last MiB of the volume hold seed 1.
long_array() {
	make_disks 9 16M
	make_array raid5 3x3 128 32768 nosync
	STRIPES=64
	seeded-io write "$VOL" 1 --length 1M
	seeded-io write "$VOL" 1 --offset 15M
}

expect_whole() {
	wait_idle
	expect_eq "${STATUS[health]} ${STATUS[recovering]} ${STATUS[lost]}" "AAAAAAAAA - 0"
	expect_parity 1 0 4
	expect_parity 1 60 4
}

# paused_rebuild LIST
paused_rebuild() {
	replace_members "$1"
	reload_array "${REBUILD[@]}" max_recovery_rate 1
	expect_status action recover
	wait_until has_begun
	message frozen
	read_status
	expect "${STATUS[done]} < ${STATUS[total]} * 3 / 4"
}

# reads_one_line SHAPE LIST LINE_READS: of the members' 1 MiB each.
reads_one_line() {
	filled raid5 "$1" 128 16
	replace_members "$2"
	reset_io
	reload_array "${REBUILD[@]}"
	wait_idle
	count_io
	expect "${IO[read_bytes]} <= $3 << 20"
	expect_eq "${IO[write_bytes]}" $((${#REBUILD[@]} / 2 << 20))
	expect "${IO[read_bytes]} / ${IO[reads]} >= 256 << 10"
	expect "${IO[write_bytes]} / ${IO[writes]} >= 256 << 10"
	expect_parity 1
}

a_row_and_a_column() {
	small_array
	replace_members 0,1,2,3,6
	reload_array "${REBUILD[@]}"
	wait_idle
	expect_parity 1
	reset_io
	reload_array "${REBUILD[@]}"
	expect_status health AAAAAAAAA
	count_io
	expect_eq "${IO[writes]}" 0 "the writes of a finished rebuild"
}

writes_go_on() {
	long_array
	paused_rebuild 0,4
	expect_eq "${STATUS[health]} ${STATUS[tolerance]}" "aAAAaAAAA 1"
	refuse message check
	seeded-io churn "$VOL" 1 --length 1M --requests 60
	start_churn --offset 15M
	full_speed
	wait_idle
	stop_churn
	expect_whole
}

each_has_its_own_progress() {
	local first

	long_array
	paused_rebuild 1
	first=${STATUS[done]}
	replace_members 5
	reload_array "${REBUILD[@]}" max_recovery_rate 1
	message frozen
	read_status
	expect_match "${STATUS[recovering]}" '^1:([0-9]+),5:([0-9]+)$'
	expect "${BASH_REMATCH[1]} >= $first && ${BASH_REMATCH[2]} <= ${BASH_REMATCH[1]}"
	full_speed
	expect_whole
}

resumes_after_a_stop() {
	local count

	long_array
	paused_rebuild 2
	stop_array
	disk all reset
	disk all split $DATA
	start_array
	count=$(((STATUS[total] - STATUS[done]) * 512))
	expect_whole
	count_io 9
	expect "${IO[write_bytes]} <= $count"
}

resumes_after_a_cut() {
	long_array
	paused_rebuild 2
	disk all cut-after 3
	full_speed
	wait_status action failed
	stop_array
	disk all on
	start_array
	expect_whole
}

# A source dies at its nth request. Both are rebuilt, and then three more may go.
another_fails() {
	local requests

	long_array
	for requests in $(pick '1 3' "$(seq 12)"); do
		disk all ok
		replace_members 0
		load_table reload "${REBUILD[@]}" max_recovery_rate 1
		dmsetup resume vol
		disk "${MEMBERS[1]##*td}" dead-after "$requests"
		message max_recovery_rate 0
		wait_idle
		disk "${MEMBERS[1]##*td}" dead
		replace_members 1
		reload_array "${REBUILD[@]}"
		expect_whole
	done
	expect_data_without 3,4,2 1 --offset 15M
}

the_new_member_fails() {
	long_array
	paused_rebuild 4
	disk 9 dead
	full_speed
	wait_status health AAAADAAAA
	seeded-io churn "$VOL" 1 --length 1M --requests 40
	disk 9 ok
	cycle_array
	expect_whole
}

a_half_filled_member_is_no_source() {
	long_array
	paused_rebuild 0
	fail_members 1,3
	refuse message fail 4
	seeded-io check "$VOL" 1 --offset 15M
}

# At 1 KiB/s the first step has earned a rest that outlasts any test.
keeps_to_the_maximum_rate() {
	local reached

	long_array
	paused_rebuild 0
	reached=${STATUS[done]}
	message idle
	seeded-io check "$VOL" 1 --length 1M
	expect_status 'done' "$reached"
	expect_eq "${STATUS[action]}" recover
	message max_recovery_rate 16384
	expect_whole
}

keeps_to_the_minimum_rate() {
	long_array
	start_churn --length 1M
	replace_members 0
	reload_array "${REBUILD[@]}" min_recovery_rate 1
	wait_until has_begun
	message min_recovery_rate 1000000
	wait_idle
	stop_churn
	expect_whole
}

replacement_sizes() {
	make_disks 9 20M
	filled raid4 3x3 128 2
	GEOMETRY[3]=$((15 * 4 * 2048))
	reload_array max_recovery_rate 1
	stop_array
	make_disks 1 18M
	make_disks 1 19M
	MEMBERS[3]=${DISKS[9]}
	expect_refusal '36864.*38912|38912.*36864' rebuild 3
	MEMBERS[3]=${DISKS[10]}
	start_array rebuild 3
	wait_idle
	expect_parity 1
}

replacement_with_larger_sectors() {
	small_array
	make_disks 1 16M 4096
	MEMBERS[3]=${DISKS[9]}
	refuse reload_array rebuild 3
	expect_log '4096.*512|512.*4096'
	expect_eq "$(blockdev --getss "$VOL")" 512
	expect_no_writes 9
}

run_case "4x4 reads 3 bytes for each one rebuilt, in large requests" reads_one_line 4x4 5 3
run_case "5x3 reads the shorter line" reads_one_line 5x3 4 2
run_case "several members are rebuilt in one pass" reads_one_line 3x3 0,4,8 6
run_case "a row and a column are rebuilt, and rebuild is then harmless" a_row_and_a_column
run_case "writes go on, before and behind the rebuild" writes_go_on
run_case "each member has its own progress" each_has_its_own_progress
run_case "a rebuild goes on where a stop left it" resumes_after_a_stop
run_case "a rebuild goes on after a power cut" resumes_after_a_cut
run_case "another member may fail at any point" another_fails
run_case "the new member may fail and return" the_new_member_fails
run_case "a half-filled member does not count as redundancy" a_half_filled_member_is_no_source
run_case "a rebuild keeps below max_recovery_rate" keeps_to_the_maximum_rate
run_case "a rebuild finishes under load at min_recovery_rate" keeps_to_the_minimum_rate
run_case "a smaller replacement fits if it holds the data, or is told both sizes" replacement_sizes
run_case "a replacement with larger sectors is refused" replacement_with_larger_sectors
finish
