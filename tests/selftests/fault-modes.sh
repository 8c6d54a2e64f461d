#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Each mode of "meshraid fault" does what it says to the device under a member.
# The cases share an idle array, and use a part of D4 that it never touches.

. "${0%/*}/lib/layer.sh"

AREA=(--offset 12M --length 64K)

# begin MODE...: D4's area holds seed 7, and the fault is listed as it was given.
begin() {
	seeded-io write "${DISKS[4]}" 7 "${AREA[@]}"
	defer fault D4 clear
	fault D4 "$@"
	expect_eq "$(fault)" "D4 (${DISKS[4]}): $*"
}

reads() {
	seeded-io check "$LAYER" "$1" "${AREA[@]}"
}

writes() {
	seeded-io write "$LAYER" "$1" "${AREA[@]}"
}

on_disk() {
	seeded-io check "${DISKS[4]}" "$1" "${AREA[@]}"
}

reads_fail() {
	refuse reads 7
	expect_match "$OUTPUT" 'wrong=0 errors=128'
}

dead() {
	begin dead
	reads_fail
	refuse writes 8
	refuse sync "$LAYER"
	on_disk 7
}

read_errors() {
	begin read-errors
	reads_fail
	writes 8
	on_disk 8
}

write_errors() {
	begin write-errors
	refuse writes 8
	reads 7
}

drop_writes() {
	begin drop-writes
	writes 8
	reads 7
}

corrupt() {
	begin corrupt
	refuse reads 7
	expect_match "$OUTPUT" 'wrong=[1-9][0-9]* errors=0'
	writes 8
	on_disk 8
}

is_down() {
	! seeded-io check "$LAYER" 7 --offset 12M --length 512
}

flap() {
	begin flap 1 1
	wait_until is_down
	wait_until reads 7
}

is_holding_a_read() {
	[[ $(dmsetup status --noflush "$LAYER") == *' delay '[1-9]* ]]
}

# An hour's delay ends only when the fault is cleared.
slow() {
	local reader

	begin slow 3600000
	disk 4 reset
	reads 7 &
	reader=$!
	wait_until is_holding_a_read
	count_io 4
	expect_eq $((IO[reads] + IO[meta_reads])) 0 "the reads that reached the disk"
	fault D4 clear
	wait $reader
}

# read_sectors FIRST COUNT
read_sectors() {
	dd if="$LAYER" of=/dev/null iflag=direct,skip_bytes skip=$(($1 * 512)) bs=$(($2 * 512)) count=1
}

bad_sectors() {
	begin bad-sectors 24580-24583,24600-24600
	read_sectors 24576 4
	refuse read_sectors 24579 2
	refuse read_sectors 24583 1
	read_sectors 24584 16
	refuse read_sectors 24600 1
	read_sectors 24601 100
	writes 8
	on_disk 8
	fault D4 bad-sectors 24590+4,24592+4
	expect_match "$(fault)" 'bad-sectors 24590-24593,24594-24595$'
}

cleared() {
	expect_eq "$(fault)" "No fault is injected in vol."
	writes 9
	reads 9
	expect_eq "$(dmsetup ls | grep -c -- -fault-)" 9 "the number of layer devices"
}

make_disks 9 16M
meshraid create vol --mesh 3x3 --assume-zeroed --fault-layer "${DISKS[@]}" >/dev/null || exit
LAYER=$(dmsetup info -c --noheadings -o major,minor --separator - td4)
LAYER=/dev/mapper/vol-fault-$LAYER

run_case "dead fails reads, writes and flushes" dead
run_case "read-errors lets writes through" read_errors
run_case "write-errors lets reads through" write_errors
run_case "drop-writes keeps the old data" drop_writes
run_case "corrupt changes what is read, and not what is written" corrupt
run_case "flap goes down and comes up" flap
run_case "slow holds a request back" slow
run_case "bad-sectors fails reads of just those sectors" bad_sectors
run_case "clear leaves no fault and no helper device" cleared
finish
