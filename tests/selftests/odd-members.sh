#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Members that are read-only, zoned, or carry protection information.

. "${0%/*}/lib/mesh.sh"

NULL_DISK=/sys/kernel/config/nullb/zoned

# protect LIST
protect() {
	local i

	for i in ${1//,/ }; do
		blockdev --setro "${DISKS[i]}"
	done
}

all_read_only() {
	small_array
	stop_array
	protect 0,1,2,3,4,5,6,7,8
	expect_refusal 'member 8 .* is read-only'
	start_array --readonly
	seeded-io check "$VOL" 1
	expect_clean_check
	expect_no_writes
}

blank_and_read_only() {
	make_disks 3 16M
	GEOMETRY=(raid5 3 64 1024)
	protect 1
	expect_refusal 'member 1 .* is read-only'
}

one_read_only() {
	small_array
	stop_array
	protect 1
	disk 1 reset
	start_array
	expect_log 'member 1 .* is read-only'
	seeded-io write "$VOL" 2
	expect_status health ADAAAAAAA
	reload_array rebuild 1
	expect_status health ADAAAAAAA
	seeded-io check "$VOL" 2
	expect_no_writes 1

	blockdev --setrw "${DISKS[1]}"
	cycle_array
	wait_idle
	expect_parity 2
}

# protected_before_resume LIST HEALTH. The old table is clean, and the new one has a change to store.
protected_before_resume() {
	small_array
	dmsetup suspend "$ARRAY"
	load_table reload consistency bitmap
	protect "$1"
	disk all reset
	dmsetup resume "$ARRAY"
	expect_status health "$2"
	stop_array
	expect_no_writes "$1"
}

protected_while_running() {
	small_array
	cycle_array
	protect 4
	disk 4 reset
	seeded-io write "$VOL" 2
	expect_status health AAAADAAAA
	expect_log 'member 4 .* has failed: it is read-only'
	cycle_array
	seeded-io check "$VOL" 2
	expect_no_writes 4
}

zoned() {
	local device

	small_array
	modprobe null_blk nr_devices=0
	defer rmmod null_blk
	mkdir $NULL_DISK
	defer rmdir $NULL_DISK
	echo 64 >$NULL_DISK/size
	echo 4 >$NULL_DISK/zone_size
	echo 1 | tee $NULL_DISK/{zoned,memory_backed} $NULL_DISK/power
	device=/dev/zoned
	[[ -b $device ]] || device=/dev/nullb$(<$NULL_DISK/index)

	message fail 3
	MEMBERS[3]=$device
	refuse load_table reload hold 3
	expect_log 'member 3 .* is zoned'
	refuse load_table reload rebuild 3
	MEMBERS[3]=${DISKS[3]},$device
	refuse load_table reload
	seeded-io churn "$VOL" 1 --requests 10
}

# The kernel checks what was read against its checksums after the read has ended. If two reads
# share a buffer, one of them fails.
protection_information() {
	make_disks 9 16M
	modprobe -a sd_mod
	modprobe scsi_debug dif=1 dix=1 add_host=3 per_host_store=1 dev_size_mb=16 \
		medium_error_start=$((DATA + 8)) medium_error_count=1
	defer wait_until rmmod scsi_debug
	wait_until find_scsi_disks
	MEMBERS[0]=${FOUND[0]} MEMBERS[4]=${FOUND[1]} MEMBERS[8]=${FOUND[2]}
	filled raid4 3x3 16 2
	defer stop_array
	expect_match "$(<"/sys/block/${FOUND[0]##*/}/integrity/format")" T10-DIF-TYPE1

	echo 2 >$SCSI_DEBUG/opts
	expect_clean_check
	expect_status errors '0:*,4:*,8:*'
	expect_status health AAAAAAAAA
	seeded-io check "$VOL" 1
}

# Such a disk cannot be opened anew, though the live table has it open.
offline() {
	local state

	make_disks 9 16M
	modprobe -a sd_mod
	modprobe scsi_debug add_host=3 per_host_store=1 dev_size_mb=16
	defer wait_until rmmod scsi_debug
	wait_until find_scsi_disks
	MEMBERS[0]=${FOUND[0]}
	filled raid4 3x3 16 2
	defer stop_array
	state=/sys/block/${FOUND[0]##*/}/device/state
	echo offline >"$state"
	reload_array
	reload_array hold 0
	expect_status health DAAAAAAAA
	seeded-io write "$VOL" 2

	echo running >"$state"
	reload_array
	wait_idle
	expect_parity 2
}

run_case "read-only members take a read-only table, and no other" all_read_only
run_case "a read-only disk is not formatted" blank_and_read_only
run_case "one read-only member is left out, until it can be written" one_read_only
run_case "so is one that is set read-only between load and resume" protected_before_resume 4 AAAADAAAA
run_case "if too many are, the array resumes as failed" protected_before_resume 0,1,3,4 DDDDDDDDD
run_case "a member that is set read-only fails at its next write" protected_while_running
run_case "a zoned disk is refused when the table is loaded" zoned
run_case "bad sectors on members with protection information eject none" protection_information
run_case "a reload may name a member that is offline" offline
finish
