#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
# shellcheck disable=SC2034
#
# The documented recipes for loop files, dm-crypt, LVM and dm-integrity.

. "${0%/*}/lib/recipe.sh"

loop_files() {
	# Not local: the deferred recipe runs after this has returned.
	DIR=$TMP LOOPS=''
	modprobe loop
	recipe 'Loop files'
	defer recipe 'Loop files' 2
	put 1
	fail_members 0,4,8
	seeded-io churn "$VOL" 1 "${SPAN[@]}" --requests 40
}

# carries DEVICE: three members die under it.
carries() {
	local VOL=$1

	put 1
	start_churn "${SPAN[@]}"
	disk 0,1,5 dead
	wait_status health 'DDAAADA*'
	stop_churn
}

plain_volume() {
	make_disks 9 16M
	make_array raid5 3x3 128 40960 nosync
}

encrypted() {
	local DIR=$TMP

	plain_volume
	recipe dm-crypt
	carries /dev/mapper/secret
	cryptsetup close secret
	restart_array
	cryptsetup open --key-file "$DIR/key" "$VOL" secret
	seeded-io check /dev/mapper/secret 1 "${SPAN[@]}"
}

logical_volumes() {
	local -x LVM_SYSTEM_DIR=$TMP

	echo 'activation { udev_sync = 0 udev_rules = 0 monitoring = 0 }' >"$TMP/lvm.conf"
	make_disks 12 16M
	make_array raid5 4x3 128 49152 nosync
	recipe LVM
	expect "$(pvs --noheadings --nosuffix --units s -o pe_start "$VOL") % 768 == 0"
	carries /dev/mapper/pool-home
}

# Where a disk has volume sector 5 of seed 1. Both journals have it too, but they come first.
find_sector_5() {
	local found

	found=$(grep -obUaP '\x05(?=\x00{7}\x01\x00{7})' "$1" | tail -n 1)
	echo $((${found%:*} / 512))
}

checked_members() {
	local DEVICES

	make_disks 9 17M
	DEVICES=${DISKS[*]}
	recipe dm-integrity
	put 1
	meshraid stop vol
	integritysetup close checked0
	disk 0 corrupt "$(find_sector_5 "${DISKS[0]}")" 1
	integritysetup open "${DISKS[0]}" checked0
	meshraid assemble vol /dev/mapper/checked[0-8]
	holds 1
	expect_status health AAAAAAAAA
	expect_match "${STATUS[errors]}" '^0:[1-9]'
	wait_until mesh-parity raid5 3x3 128 $DATA 0 2 1 /dev/mapper/checked[0-8]
}

run_case "an array of loop files" loop_files
run_case "dm-crypt on the volume" encrypted
run_case "LVM on the volume" logical_volumes
run_case "on dm-integrity members a corrupt block heals when first read" checked_members
finish
