#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Ordinary programs on the volume, while the fault layer kills members under them.

. "${0%/*}/lib/mesh.sh"

# roomy_array SHAPE MIB: XFS wants 300 MiB, and a GiB to heed the stripe. Little is ever touched.
roomy_array() {
	make_disks $((${1//x/*})) 512M
	make_array raid5 "$1" 128 $(($2 * 2048)) nosync
}

io_hints() {
	roomy_array 4x3 1536
	expect_eq "$(lsblk -dnro MIN-IO,OPT-IO,DISC-GRAN,WSAME -b "$VOL")" "65536 393216 393216 0"
	expect_eq "$(lsblk -snro NAME "$VOL" | sort | tr '\n' ' ')" \
		"td0 td1 td10 td11 td2 td3 td4 td5 td6 td7 td8 td9 vol "
	expect_match "$(mkfs.xfs -N "$VOL")" 'sunit=16 +swidth=96 blks'
	expect_match "$(mkfs.ext4 -n -b 4096 -v "$VOL")" 'Stride=16 blocks, Stripe width=96 blocks'
}

has_written() {
	count_io
	((IO[writes] > $1))
}

# kill_under_load HEALTH WHERE...: each goes once the load has been seen to move again.
kill_under_load() {
	local where

	for where in "${@:2}"; do
		count_io
		wait_until has_written $((IO[writes] + 20))
		fault "$where" dead
	done
	wait_status health "$1"
}

fio_verifies() {
	local job=(fio --name=verify --filename="$VOL" --direct=1 --ioengine=libaio --iodepth=16
		--rw=randwrite --bsrange=512-96k --verify=crc32c --verify_fatal=1 --verify_backlog=64
		--verify_state_save=0 --serialize_overlap=1 --time_based --runtime=1000 --minimal)
	local fio

	roomy_array 3x3 4
	add_fault_layer
	reset_io
	"${job[@]}" --trigger-file="$TMP/enough" --trigger-timeout=1000 >"$TMP/result" &
	fio=$!
	kill_under_load DDADAAAAA 0 1 3
	count_io
	wait_until has_written $((IO[writes] + 600))
	touch "$TMP/enough"
	wait $fio
	expect_match "$(<"$TMP/result")" '3;fio-[^;]*;verify;0;0;[1-9]'
}

write_files() {
	local n=0

	until [[ -e $TMP/enough ]]; do
		n=$((n + 1))
		seeded-io write "$TMP/mnt/$((n % 8))" $((n % 8 + 1)) --length $((n % 8 * 37 + 4))K --block 60K
		echo "$n" >>"$TMP/mnt/log"
	done
	echo "$n" >"$TMP/written"
}

# file_system TYPE MKFS_OPTIONS FSCK...
file_system() {
	local writer file

	roomy_array 3x3 304
	add_fault_layer
	# shellcheck disable=SC2086
	"mkfs.$1" -q $2 "$VOL"
	mkdir "$TMP/mnt"
	mount "$VOL" "$TMP/mnt"
	defer umount -q "$TMP/mnt"
	reset_io
	write_files &
	writer=$!
	defer wait
	defer touch "$TMP/enough"
	kill_under_load DDDAAAAAD H0 8
	touch "$TMP/enough"
	wait $writer

	umount "$TMP/mnt"
	"${@:3}" "$VOL"
	mount "$VOL" "$TMP/mnt"
	expect_eq "$(wc -l <"$TMP/mnt/log")" "$(<"$TMP/written")"
	for file in "$TMP"/mnt/[0-7]; do
		seeded-io check "$file" $((${file##*/} + 1))
	done
}

run_case "lsblk shows the members, and mkfs picks up the stripe" io_hints
run_case "fio verifies while three members die" fio_verifies
run_case "ext4 lives through a row and a disk" file_system ext4 '-b 4096 -E lazy_journal_init' e2fsck -fn
run_case "XFS lives through a row and a disk" file_system xfs '' xfs_repair -n
finish
