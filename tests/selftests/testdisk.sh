#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# The test disk and seeded-io do what the other tests rely on.

. "${0%/*}/lib/base.sh"

DISK=/dev/mapper/td0

keeps_data_far_out() {
	make_disks 1 3T 4096 16384
	expect_eq "$(blockdev --getss --getpbsz "$DISK")" $'4096\n16384'
	seeded-io write "$DISK" 1 --offset 2049G --length 256K
	seeded-io churn "$DISK" 1 --offset 2049G --length 256K --requests 200
	seeded-io check "$DISK" 0 --offset 1G --length 256K
	refuse seeded-io check "$DISK" 2 --offset 2049G --length 256K
	expect_match "$OUTPUT" 'wrong=512 errors=0'
}

loses_only_the_unflushed() {
	make_disks 1 192K
	disk 0 tear drop
	seeded-io write "$DISK" 1
	seeded-io write "$DISK" 2 --no-flush
	seeded-io write "$DISK" 3 --offset 512 --length 512 --fua
	disk 0 off
	refuse seeded-io check "$DISK" 1
	disk 0 on
	seeded-io check "$DISK" 3 --offset 512 --length 512
	seeded-io check "$DISK" 1 --offset 1K
}

# tears MODE: sets MIXED if a cut left old and new sectors, and GARBAGE if it left neither.
tears() {
	local seed

	MIXED=0 GARBAGE=0
	disk 0 tear "$1"
	for seed in 1 2 3 4; do
		seeded-io write "$DISK" 1
		seeded-io write "$DISK" 2 --block 4K --no-flush
		disk 0 off
		disk 0 seed "$seed"
		disk 0 on
		if ! seeded-io check "$DISK" 1 --or 2; then
			GARBAGE=1
		elif ! seeded-io check "$DISK" 1 && ! seeded-io check "$DISK" 2; then
			MIXED=1
		fi
	done
}

tears_writes() {
	make_disks 1 128K 512 4096
	tears sectors
	expect_eq "$MIXED $GARBAGE" "1 0"
	tears blocks
	expect_eq "$GARBAGE" 1
}

cuts_a_group_at_once() {
	make_disks 3 64K
	disk 0,1 cut-after 3
	refuse seeded-io write "$DISK" 1 --block 16K --no-flush
	expect_match "$OUTPUT" 'errors=64'
	refuse seeded-io check "${DISKS[1]}" 0
	seeded-io check "${DISKS[2]}" 0
}

has_faults() {
	make_disks 1 64K
	disk 0 bad 16 8
	refuse seeded-io check "$DISK" 0
	expect_match "$OUTPUT" 'error 16 8'
	seeded-io write "$DISK" 1
	seeded-io check "$DISK" 1
	disk 0 flush-errors
	refuse seeded-io write "$DISK" 1
	disk 0 ok
	disk 0 hang
	seeded-io check "$DISK" 1 &
	wait_until is_holding
	disk 0 release
	wait $!
}

is_holding() {
	count_io all
	((IO[held]))
}

counts() {
	make_disks 2 64K
	disk all split 32
	seeded-io write "$DISK" 1 --block 16K
	count_io all
	expect_eq "${IO[meta_writes]} ${IO[writes]} ${IO[write_bytes]} ${IO[flushes]}" "1 3 49152 1"
}

run_case "a disk of 3 TiB keeps data, and wrong data is noticed" keeps_data_far_out
run_case "a cut spares flushed and FUA writes" loses_only_the_unflushed
run_case "a cut tears by sectors, or leaves garbage" tears_writes
run_case "a cut takes a group of disks at the chosen write" cuts_a_group_at_once
run_case "bad sectors heal, flushes fail and requests hang" has_faults
run_case "requests are counted on each side of the split" counts
finish
