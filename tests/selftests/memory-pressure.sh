#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --mem 192 --disks 9x160
#
# Memory runs out, and the only way to free any is to write to a degraded volume: it holds both
# the swap area and a file system that is being filled through the page cache.

. "${0%/*}/lib/base.sh"

SWAP_SECTORS=$((320 * 2048))
FILES_SECTORS=$((192 * 2048))
EXCESS_MIB=$(pick 32 128)
AVAILABLE_MIB=64

# counter FILE NAME
counter() {
	local name value

	while read -r name value _; do
		[[ $name != "$2" ]] || echo "$value"
	done <"$1"
}

# The members are the guest's own empty disks, since test disks need memory to take a write.
make_degraded_volume() {
	MEMBERS=(/dev/vd[a-i])
	expect_eq "${#MEMBERS[@]}" 9 "the number of virtio disks"
	make_array raid5 3x3 128 $((SWAP_SECTORS + FILES_SECTORS)) nosync
	defer stop_array
	message fail 0
	message fail 4
	dmsetup create --concise \
		"swap,,,rw,0 $SWAP_SECTORS linear $VOL 0;files,,,rw,0 $FILES_SECTORS linear $VOL $SWAP_SECTORS"
	defer dmsetup remove --retry swap files
}

available_mib() {
	echo $(($(counter /proc/meminfo MemAvailable:) / 1024))
}

# All that is available will go through the swap area, and some kernels leave a lot.
pin_spare_memory() {
	local spare=$(($(available_mib) - AVAILABLE_MIB))

	((spare > 0)) || return 0
	mkdir "$TMP/pinned"
	mount -t ramfs pinned "$TMP/pinned"
	defer umount "$TMP/pinned"
	dd if=/dev/zero of="$TMP/pinned/pages" bs=1M count=$spare status=none
}

swaps_and_writes_back() {
	local hog_mib writer

	make_degraded_volume
	mkswap /dev/mapper/swap
	swapon /dev/mapper/swap
	defer swapoff /dev/mapper/swap
	mkfs.ext4 -q -b 4096 -E nodiscard,assume_storage_prezeroed=1 /dev/mapper/files
	mkdir "$TMP/files" "$TMP/hog"
	mount /dev/mapper/files "$TMP/files"
	mount -t tmpfs -o size=1g hog "$TMP/hog"
	defer umount "$TMP/files" "$TMP/hog"

	pin_spare_memory
	hog_mib=$(($(available_mib) + EXCESS_MIB))
	seeded-io write "$TMP/hog/pages" 1 --length "${hog_mib}M"
	dd if="$TMP/hog/pages" of="$TMP/files/copy" bs=1M count="$EXCESS_MIB" conv=fsync status=none &
	writer=$!
	message fail 8
	seeded-io check "$TMP/hog/pages" 1
	wait "$writer"
	seeded-io check "$TMP/files/copy" 1 --length "${EXCESS_MIB}M"

	note "pages swapped out: $(counter /proc/vmstat pswpout), in: $(counter /proc/vmstat pswpin)"
	expect "$(counter /proc/vmstat pswpout) > $EXCESS_MIB * 128"
	expect "$(counter /proc/vmstat pswpin) > $EXCESS_MIB * 32"
	expect "$(counter /proc/vmstat oom_kill) == 0"
	expect_status health DAAADAAAD
	expect_no_log 'page allocation failure'
}

run_case "swap and writeback make progress on a degraded volume" swaps_and_writes_back
finish
