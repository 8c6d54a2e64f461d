#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# What requests cost on the members.

. "${0%/*}/lib/mesh.sh"

# small_write SHAPE CORNERS [OPTION...]
small_write() {
	filled raid5 "$1" 32 2 "${@:3}"
	reset_io
	seeded-io write "$VOL" 2 --offset 20K --length 4K
	count_io
	expect "${IO[reads]} <= $2 && ${IO[read_bytes]} <= $2 * 4096"
	expect_eq "${IO[writes]} ${IO[write_bytes]}" "$2 $(($2 * 4096))"
}

full_stripes() {
	filled raid5 4x4 128 2 consistency "$1"
	reset_io
	seeded-io write "$VOL" 2 --block 576K
	count_io
	expect_eq "${IO[reads]} ${IO[write_bytes]}" "0 $((2 * 16 * 65536))"
	expect "${IO[writes]} <= 2 * 16"
}

healthy_read() {
	small_array
	restart_array
	reset_io
	seeded-io check "$VOL" 1 --offset 33K --length 512
	count_io
	expect_eq "${IO[reads]} ${IO[read_bytes]} ${IO[meta_reads]}" "1 512 0"
	expect_no_writes
}

degraded_read() {
	filled raid4 5x3 32 2
	message fail 0
	reset_io
	seeded-io check "$VOL" 1 --length 4K
	count_io
	expect_eq "${IO[reads]} ${IO[read_bytes]}" "2 8192"
	count_io 1,2
	expect_eq "${IO[reads]}" 2 "the reads from the short line"
}

large_degraded_read() {
	filled raid4 4x4 128 2
	fail_members "$1"
	reset_io
	seeded-io check "$VOL" 1 --block 576K
	count_io
	expect "${IO[read_bytes]} <= $2 * 2 * 65536"
	for member in {0..15}; do
		count_io "$member"
		expect "${IO[read_bytes]} <= 2 * 65536"
	done
}

flush_and_fua() {
	small_array consistency "$1"
	seeded-io write "$VOL" 2 --length 512K --block 36K
	seeded-io write "$VOL" 2 --offset 512K --block 36K --fua
	crash
	start_array
	seeded-io check "$VOL" 2
	wait_idle
	expect_parity 2
}

run_case "a 4 KiB write on 4x4 costs at most 4 reads and 4 writes" small_write 4x4 4
run_case "the same on 7x6 without the journal" small_write 7x6 4 consistency bitmap
run_case "a 4 KiB write on 3x3x3 costs at most 8 and 8" small_write 3x3x3 8
for policy in journal bitmap; do
	run_case "a full stripe reads nothing ($policy)" full_stripes $policy
	run_case "flushed and FUA writes outlast the caches ($policy)" flush_and_fua $policy
done
run_case "a healthy read is one member read" healthy_read
run_case "a read with one member gone costs the shorter line" degraded_read
run_case "a large read with one member gone fetches no block twice" large_degraded_read 5 9
run_case "nor with three gone" large_degraded_read 0,1,4 13
finish
