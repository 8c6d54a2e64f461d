#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# Disks that are zoned, read-only or have large blocks, and table swaps that fail.

. "${0%/*}/lib/tool.sh"

ZONED=/dev/nullb0

make_zoned() {
	modprobe null_blk nr_devices=1 zoned=1 zone_size=4 gb=1
	defer modprobe -r null_blk
}

expect_serving() {
	expect_eq "$(dmsetup info -c --noheadings -o attr vol)" L--w "the state of vol"
	holds 1
}

zoned_is_refused() {
	make_zoned
	make_disks 4 16M
	untouched 1 create vol --mesh 2x2 --force "${DISKS[@]:0:3}" $ZONED
	says 'nullb0 is a host-managed zoned disk'
	tool 1 table --mesh 2x2 "${DISKS[@]:0:3}" $ZONED
	says 'nullb0 is a host-managed zoned disk'
	created 2x2
	tool 1 add vol --force $ZONED
	says 'nullb0 is a host-managed zoned disk'
	tool 0 fail vol D3
	tool 1 add vol --force $ZONED
	says 'nullb0 is a host-managed zoned disk'
	expect_serving
}

is_loaded() {
	[[ $(dmsetup info -c --noheadings -o attr vol) == LI* ]] ||
		grep -qs dm_wait_for /proc/[0-9]*/wchan
}

# add_turning_into TABLE: the new disk changes after the load, while a read delays the swap.
add_turning_into() {
	local reader adder

	dmsetup create shifty --table "0 32768 linear ${DISKS[4]} 0"
	created 2x2 --layout raid4
	defer dmsetup remove --retry vol shifty
	tool 0 fail vol D3
	disk 0 hang $DATA 8
	seeded-io check "$VOL" 1 --length 4K &
	reader=$!
	wait_until is_holding 0
	meshraid add vol /dev/mapper/shifty &>"$TMP/added" &
	adder=$!
	wait_until is_loaded
	dmsetup reload shifty --table "$1"
	dmsetup resume shifty
	disk 0 release
	wait $reader
	refuse wait $adder
	OUTPUT=$(<"$TMP/added")
	expect_serving
	expect_status health AAAD
	expect_match "$(dmsetup table vol)" " $(number_of "${DISKS[3]}")\$"
}

failed_resume() {
	make_zoned
	make_disks 5 16M
	add_turning_into "0 32768 linear $ZONED 0"
	says 'cannot resume vol' 'vol goes on as it was'
}

failed_start() {
	make_disks 9 16M
	tool 0 create other --mesh 2x2 --assume-zeroed "${DISKS[@]:5}"
	tool 0 stop other
	add_turning_into "0 32768 linear ${DISKS[8]} 0"
	says 'vol failed as it started' 'vol is back on its old table'
}

failed_load() {
	make_disks 5 16M
	created 4
	tool 0 fail vol D3
	disk 1,2 read-errors 0 8192
	tool 1 add vol "${DISKS[4]}"
	says 'too many members are missing'
	disk 1,2 ok
	expect_serving
	expect_status health AAAD
}

readonly_is_not_written() {
	make_disks 5 16M
	blockdev --setro "${DISKS[4]}"
	untouched 1 create vol --mesh 2x2 "${DISKS[@]:1}"
	says 'td4 is read-only, so it is not written'
	untouched 1 wipe --force "${DISKS[4]}"
	says 'td4 is read-only'
	created 4
	disk 4 reset
	tool 1 add vol "${DISKS[4]}"
	says 'td4 is read-only'
	tool 0 stop vol
	tool 1 extract --force --output "${DISKS[4]}" "${DISKS[@]:0:4}"
	says 'td4 is read-only'
	expect_no_writes 4

	blockdev --setro "${DISKS[@]:0:4}"
	untouched 1 assemble vol
	says 'td0: it is read-only.*--readonly' "no member of 'vol' can be used"
	untouched 0 assemble vol --readonly
	holds 1
	tool 0 stop vol
	blockdev --setrw "${DISKS[@]:1:3}"
	tool 0 assemble --scan
	says 'passing over /dev/mapper/td0: it is read-only' '3 of 4'
	put 2
	holds 2
	expect_no_writes 0
}

shrunken_is_passed_over() {
	make_disks 3 40M
	dmsetup create lun --table "0 81920 linear ${DISKS[2]} 0"
	tool 0 create vol --mesh 3 "${DISKS[@]:0:2}" /dev/mapper/lun
	put 1
	tool 0 stop vol
	dmsetup reload lun --table "0 40960 linear ${DISKS[2]} 0"
	dmsetup resume lun
	tool 0 assemble --scan
	says 'passing over /dev/mapper/lun: it has become too small' '2 of 3'
	holds 1
}

larger_sectors_are_passed_over() {
	created 3
	tool 0 stop vol
	modprobe loop
	LOOP=$(losetup --find --show --sector-size 4096 "${DISKS[2]}")
	defer losetup --detach "$LOOP"
	tool 0 assemble vol "${DISKS[@]:0:2}" "$LOOP"
	says "passing over $LOOP: it now has larger sectors" '2 of 3'
	holds 1
}

large_blocks() {
	make_disks 4 16M
	make_disks 1 16M 512 16384
	created 2x2
	tool 0 add vol "${DISKS[4]}"
	says 'warning: .*td4 has physical blocks of 16384 bytes, but the array writes units of 4096' \
		'is a spare'
	tool 0 fail vol D0
	tool 0 add vol "${DISKS[4]}"
	wait_status health AAAA
	tool 0 stop vol
	tool 0 assemble vol "${DISKS[@]:1}"
	says 'warning: .*td4 has physical blocks of 16384 bytes' '4 of 4'
	tool 0 stop vol
	tool 0 assemble vol --readonly "${DISKS[4]}" "${DISKS[1]}"
	holds 1
}

run_case "a zoned disk is refused by create and add" zoned_is_refused
run_case "after a resume that fails, the old table serves" failed_resume
run_case "after a start that fails, the old table serves" failed_start
run_case "after a load that fails, the old table serves" failed_load
run_case "a read-only disk is named, and never written" readonly_is_not_written
run_case "a member that has shrunk is named, and the array starts" shrunken_is_passed_over
run_case "so is one whose sectors have grown" larger_sectors_are_passed_over
run_case "a disk with larger physical blocks replaces a member, with a warning" large_blocks
finish
