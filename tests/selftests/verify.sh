#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# "verify on", and disks that are wrong without saying so. The simulator has the rarer cases.

. "${0%/*}/lib/mesh.sh"

expect_healed() {
	expect_status errors "$1"
	expect_clean_check
}

corrects_and_heals() {
	local events

	small_array verify on
	expect_status checking complete
	expect_status parity checked
	events=$(event_count)
	disk 1 corrupt $((DATA + 3)) 1
	seeded-io check "$VOL" 1
	expect_log 'member 1 .* returned wrong bytes'
	wait_until has_event_after "$events"
	expect_status errors 1:0:0:1
	expect_parity 1

	restart_array
	fail_members 0
	disk 3 corrupt "$DATA" 16
	seeded-io check "$VOL" 1
	expect_healed 1:0:0:1,3:0:0:2
}

# copy_chunk DISK FROM_FILE FROM_CHUNK TO_CHUNK: counted from the start of the data.
copy_chunk() {
	dd if="$2" of="${DISKS[$1]}" bs=32K count=1 skip=$((DATA / 64 + $3)) seek=$((DATA / 64 + $4)) \
		oflag=direct status=none
}

catches_lost_and_misdirected_writes() {
	small_array verify on
	dd if="${DISKS[4]}" of="$TMP/before" bs=1M count=5 iflag=direct status=none
	seeded-io write "$VOL" 2 --block 1M
	copy_chunk 4 "$TMP/before" 0 0
	copy_chunk 4 "$TMP/before" 1 5
	seeded-io check "$VOL" 2
	expect_status errors 4:0:0:16
	expect_parity 2
}

builds_on_no_lie() {
	small_array verify on
	disk 0 corrupt "$DATA" 8
	seeded-io write "$VOL" 1 --length 4K --block 4K
	expect_parity 1

	fail_members 0
	disk 1 corrupt $((DATA + 64)) 8
	disk 3 corrupt $((DATA + 128)) 8
	replace_members 0
	reload_array "${REBUILD[@]}"
	wait_idle
	expect_status errors 1:0:0:1,3:0:0:1
	expect_parity 1
}

gives_an_error_beyond_that() {
	small_array verify on
	disk 0,4 corrupt "$DATA" 8
	expect_unreadable $'0 8\n64 8\n128 8\n192 8' 1
	expect_eq "$(message lost)" $'0 8\n64 8\n128 8\n192 8'
	seeded-io write "$VOL" 2 --block 1M
	expect_status lost 0
	expect_parity 2

	fail_members 0,1,3
	expect_status checking incomplete
	seeded-io check "$VOL" 2
}

fails_a_member_that_keeps_lying() {
	filled raid4 3x3 32 96 verify on
	disk 1 corrupt $DATA $((96 * 32))
	seeded-io check "$VOL" 1
	expect_status health ADAAAAAAA
	expect_log 'member 1 .* keeps returning wrong bytes'
	cycle_array
	expect_log 'member 1 .* is rebuilt in full'
	wait_idle
	expect_parity 1
}

reads_one_line() {
	filled raid5 3x4 64 4 verify on
	reset_io
	seeded-io check "$VOL" 1 --length 4K --block 4K
	count_io
	expect_eq "${IO[reads]}" 3 "the reads of a small read"
	reset_io
	seeded-io write "$VOL" 2 --block 192K
	count_io
	expect_eq "${IO[reads]}" 0 "the reads of full-stripe writes"

	reload_array verify off
	reset_io
	seeded-io check "$VOL" 2 --length 4K --block 4K
	count_io
	expect_eq "${IO[reads]}" 1 "the reads with verify off"
}

run_case "wrong bytes are corrected, healed and counted, also beside a failed member" corrects_and_heals
run_case "lost and misdirected writes are caught" catches_lost_and_misdirected_writes
run_case "no write or rebuild builds on them" builds_on_no_lie
run_case "two wrong members give errors, listed until they are overwritten" gives_an_error_beyond_that
run_case "a member of garbage is failed, and rebuilt in full" fails_a_member_that_keeps_lying
run_case "a small read fetches the shortest line, and a full-stripe write nothing" reads_one_line
finish
