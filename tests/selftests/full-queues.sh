#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Submitting to a member can sleep: for a tag, on a frozen queue, or because a cgroup has used up
# its share. That must hold up nobody else. Member 0 is a loop device here, which has tags.

. "${0%/*}/lib/mesh.sh"

CGROUPS=/sys/fs/cgroup

# Sets LOOP to the name of a device of four tags over disk 0, where each bio needs its own.
add_loop() {
	make_disks 9 16M
	MEMBERS[0]=$(losetup --find --show --direct-io=on "${DISKS[0]}")
	LOOP=${MEMBERS[0]##*/}
	defer losetup --detach "${MEMBERS[0]}"
	tune nr_requests 4
	tune nomerges 2
}

# tune ATTRIBUTE VALUE: until the case ends, since a loop device outlives its file.
tune() {
	local file=/sys/block/$LOOP/queue/$1

	defer put_line "$file" "$(<"$file")"
	put_line "$file" "$2"
}

put_line() {
	echo "$2" >"$1"
}

stacked() {
	dmsetup create above --table "0 32768 linear ${MEMBERS[0]} 0"
	defer dmsetup remove --retry above
	MEMBERS[0]=/dev/mapper/above
}

split() {
	tune max_sectors_kb 4
}

# The count of requests in flight would not tell: one that awaits a flush keeps its tag.
has_no_tag() {
	grep -qsx blk_mq_get_tag /proc/[0-9]*/wchan
}

# out_of_tags stacked|split POLICY. Stripes 16 and 17 belong to different runners, and have their
# last chunk on member 4, which is decoded without member 0.
out_of_tags() {
	local writer

	add_loop
	"$1"
	filled raid4 3x3 64 18 consistency "$2"
	defer stop_array
	[[ $2 == bitmap ]] || message fail 4
	seeded-io write "$VOL" 1 --length 2M --block 2M
	if [[ $2 == bitmap ]]; then
		# A timer may have cleared the bits, and no data is sent while their write hangs.
		disk 0 hang $DATA $((18 * 64))
	else
		disk 0 hang 2048 $((SECOND_SUPER - 2048))
	fi
	seeded-io write "$VOL" 2 --length 2M --block 2M &
	writer=$!
	wait_until has_no_tag
	if [[ $2 == journal ]]; then
		in_time seeded-io check "$VOL" 1 --offset $((16 * 128 + 96))K --length 32K
		in_time seeded-io check "$VOL" 1 --offset $((17 * 128 + 96))K --length 32K
	fi
	in_time message fail 0
	in_time seeded-io write "$VOL" 2 --offset 2M
	wait $writer
	in_time seeded-io churn "$VOL" 2 --requests 30
	has_no_tag

	disk 0 release
	restart_array
	wait_idle
	expect_parity 2
}

# waiting COUNT: so many of the cgroup's readers have sent their read.
waiting() {
	local pids pid count=0

	mapfile -t pids <$CGROUPS/poor/cgroup.procs
	for pid in "${pids[@]}"; do
		[[ $(<"/proc/$pid/stat") != *'(seeded-io) D '* ]] || count=$((count + 1))
	done
	((count >= $1))
}

# The cgroup gets ten reads a second from member 0, so its readers need 100 seconds in all.
# Whoever queued behind them for each request would not be done before they are.
throttled_readers() {
	local number

	add_loop
	small_array
	defer stop_array
	mount -t cgroup2 cgroup2 $CGROUPS
	defer umount $CGROUPS
	put_line $CGROUPS/cgroup.subtree_control +io
	defer put_line $CGROUPS/cgroup.subtree_control -io
	mkdir $CGROUPS/poor
	defer wait_until rmdir $CGROUPS/poor
	number=$(<"/sys/block/$LOOP/dev")
	put_line $CGROUPS/io.cost.model "$number ctrl=user rbps=40960 rseqiops=1000 rrandiops=1000"
	put_line $CGROUPS/io.cost.qos "$number enable=1 ctrl=user min=100 max=100"
	defer put_line $CGROUPS/io.cost.qos "$number enable=0"

	for _ in {1..16}; do
		(
			put_line $CGROUPS/poor/cgroup.procs $BASHPID
			exec seeded-io check "$VOL" 1 --block 4K
		) &
		defer kill -KILL $!
	done
	wait_until waiting 12
	in_time seeded-io write "$VOL" 1 --block 4K
	in_time seeded-io check "$VOL" 1 --block 4K
	wait_until waiting 12
}

modprobe loop
run_case "fail releases the writes when a disk below a member is out of tags" out_of_tags stacked bitmap
run_case "and when each write takes many tags; others are served meanwhile" out_of_tags split journal
run_case "a cgroup's throttled reads hold up no other read, and no write" throttled_readers
finish
