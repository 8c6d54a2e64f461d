#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Discard and write-zeroes: as the block layer cuts them, under what is stacked on the volume,
# and on their way to the members.

. "${0%/*}/lib/tool.sh"

# queue NAME: a limit of the volume.
queue() {
	cat "/sys/dev/block/$(number_of "$VOL")/queue/$1"
}

# The stripes of 4x4 have 576 KiB, which the block layer takes for a power of two.
# whole_stripes_go POLICY [ABSENT]
whole_stripes_go() {
	filled raid5 4x4 128 8 consistency "$1"
	expect_eq "$(queue discard_granularity)" $((576 * 1024))
	blkdiscard --offset 576K --length 576K "$VOL"
	blkdiscard --offset 2000K --length 2000K "$VOL"
	sync "$VOL"
	crash blocks
	absent "${2-}"
	start_array --readonly
	expect_status used $((5 * 1152))
	seeded-io check "$VOL" 1 --length 576K
	seeded-io check "$VOL" 0 --offset 576K --length 576K
	seeded-io check "$VOL" 1 --offset 1152K --length 1152K
	seeded-io check "$VOL" 0 --offset 2304K --length 1152K
	seeded-io check "$VOL" 1 --offset 3456K
}

short_last_stripe() {
	make_disks 9 16M
	make_array raid5 3x3 128 1800 nosync
	expect_status used 1800
	blkdiscard "$VOL"
	expect_status used 0
}

no_map_no_discard() {
	small_array used_map off
	expect_eq "$(queue discard_max_bytes)" 0
	refuse blkdiscard "$VOL"
	expect_status used 2048
	seeded-io check "$VOL" 1
}

# on_files MIB OPTION...: a 3x3 array on loop devices, which can discard and write zeros.
on_files() {
	local i

	modprobe loop
	MEMBERS=()
	for i in {0..8}; do
		truncate -s "$1M" "$TMP/member$i"
		MEMBERS+=("$(losetup --find --show "$TMP/member$i")")
	done
	defer losetup --detach "${MEMBERS[@]}"
	meshraid create "$ARRAY" --mesh 3x3 "${@:2}" "${MEMBERS[@]}"
	defer meshraid stop "$ARRAY"
}

members_take_less_than() {
	(($(du -ck "$TMP"/member? | awk 'END { print $1 }') < $1 * 1024))
}

# 8 MiB of data take 18 MiB of the members.
passes_down() {
	on_files 16 --discard-passdown off
	seeded-io write "$VOL" 1 --length 8M
	blkdiscard "$VOL"
	meshraid stop "$ARRAY"
	refuse members_take_less_than 18

	meshraid assemble "$ARRAY" "${MEMBERS[@]}"
	expect_status discard_passdown off
	meshraid stop "$ARRAY"
	meshraid assemble "$ARRAY" --discard-passdown on "${MEMBERS[@]}"
	seeded-io write "$VOL" 2 --offset 1M --length 256K
	blkdiscard --length 1M "$VOL"
	blkdiscard --offset 1280K "$VOL"
	wait_until members_take_less_than 3
	seeded-io check "$VOL" 2 --offset 1M --length 256K
	expect_clean_check
}

writes_zeros() {
	on_files 16
	expect "$(queue write_zeroes_max_bytes) > 0"
	seeded-io write "$VOL" 1 --length 2M
	fallocate --punch-hole --offset 100K --length 1M "$VOL"
	blkdiscard --zeroout --offset 1537K --length 512 "$VOL"
	blkdiscard --zeroout --offset 4100K --length 1M "$VOL"
	expect_status used $((5 * 512))
	seeded-io check "$VOL" 1 --length 100K
	seeded-io check "$VOL" 0 --offset 100K --length 1M
	seeded-io check "$VOL" 1 --offset 1124K --length 413K
	seeded-io check "$VOL" 0 --offset 1537K --length 512
	seeded-io check "$VOL" 1 --offset 1538K --length 510K
	expect_clean_check
}

# Such disks zero by unmapping, which has a limit of its own on later kernels.
on_thin_scsi_disks() {
	modprobe sd_mod
	modprobe scsi_debug lbpws=1 lbpu=1 add_host=3 per_host_store=1 dev_size_mb=16
	defer wait_until rmmod scsi_debug
	wait_until find_scsi_disks
	MEMBERS=("${FOUND[@]}")
	make_array raid5 3 128 2048
	defer stop_array
	seeded-io write "$VOL" 1
	fallocate --punch-hole --offset 128K --length 512K "$VOL"
	expect_status used 1024
	restart_array
	seeded-io check "$VOL" 0 --offset 128K --length 512K
	seeded-io check "$VOL" 1 --offset 640K
}

uses_less_than() {
	read_status
	((STATUS[used] < $1))
}

# frees MKFS MOUNT_OPTIONS: through dm-crypt and a linear target, as under LVM.
frees() {
	local size=$((320 << 11)) before

	make_disks 9 128M
	make_array raid5 3x3 128 $((size + 2048))
	dmsetup create crypt --table "0 $((size + 2048)) crypt cipher_null-ecb - 0 $VOL 0 1 allow_discards"
	dmsetup create top --table "0 $size linear /dev/mapper/crypt 2048"
	$1 -q /dev/mapper/top
	mount -o "$2" /dev/mapper/top "$TMP"
	seeded-io write "$TMP/kept" 1 --length 1M
	seeded-io write "$TMP/deleted" 2 --length 8M
	read_status
	before=${STATUS[used]}
	rm "$TMP/deleted"
	sync -f "$TMP"
	[[ $2 == discard* ]] || fstrim "$TMP"
	wait_until uses_less_than $((before - (7 << 11)))
	seeded-io write "$TMP/new" 3 --length 2M
	umount "$TMP"
	mount /dev/mapper/top "$TMP"
	seeded-io check "$TMP/kept" 1
	seeded-io check "$TMP/new" 3
}

run_case "whole stripes that are discarded and flushed stay zero" whole_stripes_go journal 0,1,4
run_case "the same without the journal" whole_stripes_go bitmap
run_case "a volume that ends within a stripe can be discarded whole" short_last_stripe
run_case "an array without a used map takes no discard" no_map_no_discard
run_case "discards go on to the members, unless that is switched off" passes_down
run_case "write-zeroes frees whole stripes, and writes the rest" writes_zeros
run_case "so it does on thinly provisioned SCSI disks" on_thin_scsi_disks
# At a random moment ext4 would zero its inode tables, which takes more than is freed.
run_case "ext4 with -o discard frees space" frees 'mkfs.ext4 -b 4096' discard,noinit_itable
run_case "fstrim on XFS frees space" frees mkfs.xfs defaults
finish
