#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# race_reads, and members that hang. A step that waited for the hung member would never end.

. "${0%/*}/lib/mesh.sh"

no_race_without_need() {
	small_array race_reads 60000
	reset_io
	seeded-io check "$VOL" 1
	count_io
	expect_eq "${IO[read_bytes]}" 1048576
}

# outruns LIST: the member that holds the data is first.
outruns() {
	small_array race_reads 10
	disk "$1" hang
	in_time seeded-io check "$VOL" 1 --length 32K --block 4K
	is_holding 0
	disk all release
	seeded-io churn "$VOL" 1 --requests 40
	expect_status health AAAAAAAAA
}

# Other members are late too, so that their races decode along lines with the hung member.
outlasts_many_reads() {
	small_array race_reads 1
	disk 1,3 stall 100 8
	disk 0 hang
	in_time seeded-io check "$VOL" 1 --block 1K
}

# Each read of D0 leaves a loser on D3, and the other way round: more than there are bands.
outlasts_many_losers() {
	small_array race_reads 5
	disk 0,3 hang
	in_time seeded-io check "$VOL" 1 --block 512
	in_time seeded-io check "$VOL" 1 --block 1M
}

# D0 has no good line. The rest of its stripe is on D1, D3 and D4, which each have one.
passes_a_hopeless_read() {
	local reader

	small_array race_reads 1
	disk 0,1,3 hang
	seeded-io check "$VOL" 1 --length 4K &
	reader=$!
	wait_until is_holding 3
	in_time seeded-io check "$VOL" 1 --offset 32K --length 96K --block 4K
	disk 3 release
	wait $reader
}

# decodes_round HUNG FAULT...: D0 cannot be read, and one of its lines hangs.
decodes_round() {
	small_array race_reads 5
	"${@:2}"
	disk "$1" hang
	in_time seeded-io check "$VOL" 1 --length 32K --block 4K
}

a_race_heals() {
	small_array race_reads 60000
	disk 0 bad $DATA 8
	wait_until reads_and_heals
	expect_parity 1
}

# A read is left unhealed if its lines are slow, as they may be on a busy machine.
reads_and_heals() {
	seeded-io check "$VOL" 1 --length 4K || fail "the read went wrong"
	log_has 'member 0 .* read error corrected'
}

# D0 is only ever decoded, from lines that are being rewritten while they are read.
decodes_among_writes() {
	filled raid4 3x3 64 1 race_reads 1
	message fail 0
	disk 1,6 stall 50 8
	seeded-io churn "$VOL" 1 --requests "$(pick 300 3000)" --threads 8 --block 16K
}

losers_hold_up_no_removal() {
	small_array race_reads 1
	cycle_array
	disk 0 hang
	in_time seeded-io check "$VOL" 1 --length 4K
	in_time stop_array
	is_holding 0
}

races_and_errors() {
	small_array race_reads 1
	disk all stall 30 8
	disk 0,4 bad $DATA 512
	disk 8 dead
	seeded-io churn "$VOL" 1 --requests "$(pick 100 3000)"
}

# hung_writer POLICY: a write is stuck on the member when it is failed.
hung_writer() {
	local writer

	small_array consistency "$1"
	disk 0 hang
	seeded-io write "$VOL" 2 &
	writer=$!
	wait_until is_holding 0
	in_time expect_status health AAAAAAAAA
	in_time message fail 0
	expect_status health DAAAAAAAA
	in_time seeded-io write "$VOL" 2 --offset 512K
	in_time seeded-io check "$VOL" 2 --offset 512K
	wait $writer
	in_time seeded-io churn "$VOL" 2 --requests 60
	is_holding 0

	disk 0 release
	restart_array
	wait_idle
	expect_parity 2
}

# The requests that hang would take all of the array's buffers if they could.
hung_under_heavy_load() {
	local writer

	make_disks 2 64M
	make_array raid4 2 128 98304 nosync consistency bitmap
	seeded-io write "$VOL" 1 --block 24M
	disk 0 hang
	seeded-io write "$VOL" 2 --block 48M &
	writer=$!
	wait_until is_holding 0
	in_time message fail 0
	in_time seeded-io write "$VOL" 2 --length 1M
	wait $writer
}

hung_reader() {
	local reader

	small_array
	disk 0 hang
	seeded-io check "$VOL" 1 --length 4K &
	reader=$!
	wait_until is_holding 0
	in_time message fail 0
	in_time seeded-io churn "$VOL" 1 --offset 4K --requests 60
	disk 0 release
	wait $reader
}

hung_during_a_scrub() {
	small_array
	disk 5 hang
	in_time message check
	wait_until is_holding 5
	in_time message fail 5
	wait_idle
	in_time seeded-io churn "$VOL" 1 --requests 30
}

run_case "race_reads costs no extra read while members are quick" no_race_without_need
run_case "race_reads outruns a hung member" outruns 0
run_case "along the column, if the row hangs too" outruns 0,1
run_case "along the row, if the column hangs too" outruns 0,6
run_case "reads keep being answered while the member stays hung" outlasts_many_reads
run_case "and however many losers are stuck" outlasts_many_losers
run_case "a read with no good line holds up no other of its stripe" passes_a_hopeless_read
for hung in 1 3; do
	run_case "a failed member is decoded while D$hung hangs" decodes_round $hung message fail 0
	run_case "so is a bad sector" decodes_round $hung disk 0 bad $DATA 64
done
run_case "a bad sector is healed when no line hangs" a_race_heals
run_case "a decode that a write overtakes is not used" decodes_among_writes
run_case "losers hold up no removal" losers_hold_up_no_removal
run_case "races stay right among writes, errors and slow members" races_and_errors
for policy in journal bitmap; do
	run_case "status and fail answer while a write hangs, and I/O goes on ($policy)" \
		hung_writer $policy
done
run_case "the same while very many writes hang" hung_under_heavy_load
run_case "the same while a read hangs" hung_reader
run_case "the same while a scrub hangs" hung_during_a_scrub
finish
