#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# A busy file system loses power. It must mount, have every synced file, and pass fsck.

. "${0%/*}/lib/base.sh"

ROUNDS=$(pick 1 10)

make_ext4() {
	mkfs.ext4 -q -b 4096 -E nodiscard,lazy_itable_init=0 -N 2048 "$VOL"
}

# These variables are how xfstests gets a file system below 300 MB, whose log is quick to zero.
make_xfs() {
	TEST_DIR=1 TEST_DEV=1 QA_CHECK_FS=1 mkfs.xfs -q -K -d agcount=2,noalign "$VOL"
}

check_ext4() {
	e2fsck -fn "$VOL"
}

check_xfs() {
	xfs_repair -n "$VOL"
}

has_no_power() {
	count_io 0
	((IO[off]))
}

# Makes, replaces and removes files until the power fails. Sets SYNCED to the last file synced.
work_until_cut() {
	local dir=$1 number i

	for ((number = 1; ; number++)); do
		for i in {1..12}; do
			printf "%$((RANDOM % 9000))s" '' >"$dir/small-$((RANDOM % 40))-$i" || break 2
		done
		seeded-io write "$dir/file-$number" "$number" --length 64K || break
		rm -f "$dir/small-$((RANDOM % 40))"-* || break
		sync -f "$dir" || break
		has_no_power || SYNCED=$number
		((number != 2)) || disk all cut-after $((1 + RANDOM % 400))
	done
	has_no_power || fail "the file system gave an error while it had power"
}

take_away() {
	local left=$1 member

	while ((left)); do
		member=$((RANDOM % ${#MEMBERS[@]}))
		[[ ${MEMBERS[member]} == - ]] || left=$((left - 1))
		MEMBERS[member]=-
	done
}

# survives_cuts FILE_SYSTEM POLICY TEAR GONE_COUNT
survives_cuts() {
	local mount=$TMP/mount round number

	RANDOM=$((${MESHRAID_SEED:-1} * 1000 + CASES))
	make_disks 9 16M 512 4096
	make_array raid5 3x3 32 98304 nosync consistency "$2"
	reset_io
	disk all tear "$3"
	mkdir "$mount"
	"make_$1"
	for ((round = 1; round <= ROUNDS; round++)); do
		mount -t "$1" "$VOL" "$mount"
		rm -rf "$mount/work"
		mkdir "$mount/work"
		work_until_cut "$mount/work"
		umount "$mount"
		stop_array
		disk all on

		take_away "$4"
		start_array
		mount -t "$1" "$VOL" "$mount"
		for ((number = 1; number <= SYNCED; number++)); do
			seeded-io check "$mount/work/file-$number" "$number" --length 64K
		done
		umount "$mount"
		"check_$1"

		MEMBERS=("${DISKS[@]}")
		reload_array consistency "$2"
		wait_idle
	done
}

run_case "ext4, journal, three members gone" survives_cuts ext4 journal blocks 3
run_case "XFS, journal, three members gone" survives_cuts xfs journal blocks 3
run_case "ext4, bitmap" survives_cuts ext4 bitmap metadata 0
run_case "XFS, bitmap" survives_cuts xfs bitmap metadata 0
finish
