#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Arrays that know which space is in use: what they need not do, and what that must not cost.

. "${0%/*}/lib/tool.sh"

ROOTS=(512 640) PAGES=(768 776)

protected_at_once() {
	local range=(--offset 300K --length 6K)

	make_disks 9 16M
	disk all split $DATA
	unused_array 3x3 16
	expect_status action idle
	expect_eq "${STATUS[used]} ${STATUS[used_map]}" "0 1"
	seeded-io check "$VOL" 0
	count_io
	expect_eq "${IO[reads]} ${IO[writes]}" "0 0" "the reads and writes of data"

	seeded-io write "$VOL" 1 "${range[@]}"
	count_io
	expect_eq "${IO[reads]} ${IO[write_bytes]}" "0 $((9 * 65536))"
	expect_status used 512
	expect_clean_check
	expect_data_without 0,1,3 1 "${range[@]}"
	seeded-io check "$VOL" 0 --length 300K
	seeded-io check "$VOL" 0 --offset 306K
}

# stream DEPTH: 36 MiB in requests of 1 MiB, which end in the middle of stripes.
stream() {
	reset_io
	fio --name=stream --filename="$VOL" --rw=write --bs=1M --size=36M --direct=1 \
		--ioengine=libaio --iodepth="$1" --end_fsync=1 --output=/dev/null
	count_io
	note "depth $1: ${IO[write_bytes]} bytes of data, ${IO[meta_write_bytes]} of metadata," \
		"${IO[read_bytes]} read"
}

# expect_no_journal [STRIPES]: but for so many. The parity of 4x4 makes 64 MiB of that,
# and a journaled stripe adds a little more than 1 MiB.
expect_no_journal() {
	expect "${IO[meta_write_bytes]} < (64 << 20) / 20 + ${1:-0} * (5 << 18)"
}

# Whether the ends of requests meet in time is up to the scheduler, so these have none.
# Their bios do, since a bio may hold no more than 1 MiB.
expect_written_once() {
	reset_io
	seeded-io write "$VOL" "$1" --block 1152K
	count_io
	expect_no_journal
	expect "${IO[reads]} == 0 && ${IO[write_bytes]} <= 64 << 20"
}

# written_once [OPTION...]
written_once() {
	unused_array 4x4 64
	reload_array "$@"
	expect_written_once 1
	blkdiscard "$VOL"
	# A suspend finishes the release at once; the simulator shows that it takes seconds otherwise.
	reload_array "$@"
	expect_written_once 2
	crash
	start_array
	wait_idle
	expect_parity 2
}

# Every five seconds the map is published, and the rest of a half-written stripe is journaled.
streams_skip_the_journal() {
	local began=$SECONDS

	unused_array 4x4 128
	stream 16
	expect_no_journal $(((SECONDS - began) / 5))
	stop_array
	disk all wipe
	began=$SECONDS
	start_array
	stream 1
	expect_no_journal $(((SECONDS - began) / 5))
}

flush_and_fua() {
	unused_array 3x3 16 consistency "$1"
	seeded-io write "$VOL" 1 --length 300K --block 36K
	seeded-io write "$VOL" 1 --offset 1M --length 4K --fua
	crash
	start_array
	seeded-io check "$VOL" 1 --length 300K
	seeded-io check "$VOL" 1 --offset 1M --length 4K
	seeded-io check "$VOL" 0 --offset 1028K
	expect_clean_check
}

expect_moved() {
	count_io
	expect "${IO[read_bytes]} > 0 && ${IO[read_bytes]} <= $1 * 65536"
}

two_stripes_used() {
	unused_array 3x3 190 "$@"
	seeded-io write "$VOL" 1 --offset 256K --length 256K
	seeded-io write "$VOL" 1 --offset 40M --length 256K
}

expect_two_stripes() {
	seeded-io check "$1" 1 --offset 256K --length 256K
	seeded-io check "$1" 1 --offset 40M --length 256K
	seeded-io check "$1" 0 --length 256K
	seeded-io check "$1" 0 --offset 512K --length 1M
}

work_follows_use() {
	two_stripes_used consistency bitmap
	crash
	disk all split $DATA
	disk all reset
	start_array
	expect_clean_check
	expect_moved $((2 * 2 * 9))

	fail_members 4
	replace_members 4
	reset_io
	reload_array "${REBUILD[@]}"
	wait_idle
	expect_moved 4
	count_io 9
	expect_eq "${IO[write_bytes]}" $((2 * 65536)) "what the new member was given"

	stop_array
	disk all reset
	meshraid extract --output "$TMP/volume" "${MEMBERS[@]:2}"
	expect_moved $((3 * 7)) # the third chunk is the search for signatures
	expect_two_stripes "$TMP/volume"
	meshraid extract --output - "${MEMBERS[@]}" | cmp - "$TMP/volume"
}

shows_progress() {
	two_stripes_used max_recovery_rate 1
	message check
	wait_status work 128/256
	tool 0 status "$ARRAY"
	says '512 KiB used \(1%\)' 'check is running, at 50.0% of 128 KiB per member; .* to go'
	tool 0 status --json "$ARRAY"
	json_is '.arrays[0] | [.used_bytes, .used_map, .work_done_bytes, .work_bytes]' \
		'[524288,true,65536,131072]'
	json_is '.arrays[0].seconds_left | type' '"number"'
	tool 0 status --prometheus "$ARRAY"
	says 'meshraid_used_bytes\{[^}]*\} 524288' 'meshraid_action_work_bytes\{[^}]*\} 131072'
}

# spoil DISKLIST COMMAND SECTOR...
spoil() {
	local sector

	for sector in "${@:3}"; do
		disk "$1" "$2" "$sector" 8
	done
}

one_copy_is_enough() {
	two_stripes_used
	stop_array
	spoil 0,1,2,3 bad "${PAGES[@]}" "${ROOTS[@]}"
	spoil 5,6,7,8 corrupt "${PAGES[@]}" "${ROOTS[@]}"
	start_array
	expect_status used 1024
	stop_array

	absent 4
	start_array --readonly
	expect_status used 1024
	expect_two_stripes "$VOL"
}

# no_copy COMMAND SECTOR...
no_copy() {
	two_stripes_used
	stop_array
	spoil all "$@"
	tool 0 extract --output "$TMP/volume" "${MEMBERS[@]}"
	says 'used map cannot be read'
	seeded-io check "$TMP/volume" 1 --offset 40M --length 256K

	start_array
	expect_log 'no member has a sound copy of some of the used map'
	expect_status used $((190 * 512))
	expect_clean_check
	expect_data_without 0,1,3 1 --offset 40M --length 256K
}

# A bit stands for four stripes, and the volume first ends in the middle of those. It grows
# while a member is away.
large_grains() {
	unused_array 3x3 6 used_map 4
	disk all corrupt $((DATA + 6 * 128)) $((6 * 128))
	seeded-io write "$VOL" 1 --offset 1280K --length 256K
	expect_status used 1024
	GEOMETRY[3]=$((12 * 512))
	stop_array
	absent 4
	start_array max_recovery_rate 1
	present 4
	restart_array
	wait_idle
	seeded-io check "$VOL" 0 --length 1280K
	seeded-io check "$VOL" 0 --offset 1536K
	expect_clean_check
	expect_status used 2048

	seeded-io write "$VOL" 1
	blkdiscard --offset 256K --length 2M "$VOL"
	expect_status used 4096
	seeded-io check "$VOL" 1 --length 256K
	seeded-io check "$VOL" 0 --offset 256K --length 2M
	seeded-io check "$VOL" 1 --offset 2304K
}

huge_array() {
	make_disks 16 20000000000000
	make_array raid5 4x4 128 $((9 * 39062000000)) "$@"
	expect_status used_map 1
}

# A commit comes every five seconds, and may fall into one of the tries.
flush_costs_the_same() {
	local offset

	huge_array
	seeded-io write "$VOL" 1 --length 4K
	for offset in 1T 2T 3T; do
		reset_io
		seeded-io write "$VOL" 1 --offset $offset --length 4K
		count_io
		((IO[meta_write_bytes] != 16 * 2 * 4096)) || return 0
	done
	fail "a flush wrote ${IO[meta_write_bytes]} bytes, and not a page and a root on each member"
}

many_pages() {
	local tebibytes=({0..160..4}) at

	huge_array
	for at in "${tebibytes[@]}"; do
		dd if=/dev/urandom of="$VOL" bs=512 count=1 seek=$((at << 31)) oflag=direct status=none
	done
	blkdiscard --offset 7T --length 2T "$VOL"
	seeded-io write "$VOL" 1 --offset 161T --length 4K
	crash blocks
	start_array
	expect_status used $((${#tebibytes[@]} * 1152))
	seeded-io check "$VOL" 1 --offset 161T --length 4K
}

discards_180_tb() {
	local began

	huge_array nosync
	seeded-io write "$VOL" 1 --offset 100T --length 1M
	reset_io
	began=$SECONDS
	blkdiscard "$VOL"
	sync "$VOL"
	note "the discard took $((SECONDS - began)) s"
	count_io
	expect_eq "${IO[writes]}" 0 "the writes of data"
	crash
	start_array
	expect_status used 0
	seeded-io check "$VOL" 0 --offset 100T --length 1M
}

run_case "a new array on dirty disks is zero, and protected at once" protected_at_once
run_case "unused and discarded space is written once" written_once
run_case "the same with three members failed" written_once hold 0 hold 1 hold 4
run_case "sequential writers skip the journal, at any depth" streams_skip_the_journal
for policy in journal bitmap; do
	run_case "flushed and FUA first writes outlast the caches ($policy)" flush_and_fua $policy
done
run_case "resync, scrub, rebuild and extract read only what is used" work_follows_use
run_case "status shows the used space, and the time to go" shows_progress
run_case "one sound copy of the map is enough, and mends the others" one_copy_is_enough
run_case "a page without a copy counts as used" no_copy bad "${PAGES[@]}"
run_case "so does all, without a root" no_copy corrupt "${ROOTS[@]}"
run_case "a bit may stand for several stripes" large_grains
run_case "a flush writes one page and the root of a map for 180 TB" flush_costs_the_same
run_case "a flush covers many pages" many_pages
run_case "discarding 180 TB writes no data" discards_180_tb
finish
