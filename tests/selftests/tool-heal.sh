#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# fail, add, remove, wait, scrub and consistency.

. "${0%/*}/lib/tool.sh"

fail_and_return() {
	created
	tool 0 fail vol 0 d1 "${DISKS[3]}"
	tool 1 fail vol D4
	says 'failing D4 would be fatal: vol is without D0, D1 and D3'
	tool 1 fail vol D9
	says 'they are D0 to D8'
	tool 1 remove vol 4
	says "'meshraid fail vol D4' must come first"
	put 2

	reset_io
	tool 0 add vol "${DISKS[1]}"
	says 'back as D1'
	tool 0 wait vol
	expect_status health DAADAAAAA
	count_io 1
	expect 'IO[write_bytes] > 0 && IO[write_bytes] <= 1 << 20'
	tool 0 remove vol D0 "${DISKS[3]}"
	tool 0 add vol "${DISKS[3]}" "${DISKS[0]}"
	tool 0 wait vol
	tool 0 fail vol 2 4 5
	holds 2
}

replacements() {
	make_disks 3 20M
	make_disks 1 18M
	make_disks 1 20M 4096
	make_disks 3 20M
	make_disks 1 19M
	created 3
	mkswap -q "${DISKS[5]}"
	meshraid create other --mesh 2 --assume-zeroed "${DISKS[@]:6:2}"
	meshraid stop other
	tool 0 fail vol 1
	tool 0 remove vol 1
	expect_status health A-A

	disk all reset
	tool 1 add vol "${DISKS[3]}"
	says 'too small: it has 18 MiB .* needs 19 MiB'
	tool 1 add vol --force "${DISKS[4]}"
	says '4096-byte sectors, but vol has 512-byte blocks'
	tool 1 add vol "${DISKS[5]}"
	says 'holds a signature \(swap\)'
	tool 1 add vol "${DISKS[6]}"
	says "is member D0 of the array 'other'"
	tool 1 add vol "${DISKS[0]}"
	says 'is D0 of vol already'
	expect_no_writes 3,4,5,6

	tool 0 add vol "${DISKS[8]}"
	tool 0 wait vol
	tool 0 fail vol 0
	holds 1
	expect_eq "$(blockdev --getss "$VOL")" 512
}

fails_during_a_rebuild() {
	local waiter

	make_disks 11 16M
	created
	message max_recovery_rate 1
	tool 0 fail vol 4
	tool 0 add vol "${DISKS[9]}"
	wait_until has_begun
	disk 5 dead
	put 2
	tool 3 status vol
	says 'catching up [0-9]+%' FAILED 'A rebuild is running, at'
	tool 1 scrub vol
	says 'is being rebuilt'
	tool 0 add vol --slot D5 "${DISKS[10]}"
	expect_status health AAAAaaAAA

	on_terminal "$TMP/screen" wait vol &
	waiter=$!
	wait_until grep -qs 'recover \[[#.]*\] *[0-9.]*%' "$TMP/screen"
	message max_recovery_rate 1024
	wait_until grep -qE '%  [0-9.]+ [KM]iB/s  [0-9]+ .* left' "$TMP/screen"
	message max_recovery_rate 0
	wait $waiter
	expect_status health AAAAAAAAA
	tool 0 fail vol 1 3 7
	holds 2
}

spares() {
	make_disks 6 16M
	created 2x2
	tool 0 add vol "${DISKS[@]:4}"
	says 'td5 is a spare of vol'
	tool 0 stop vol
	tool 0 assemble vol
	tool 0 status vol
	says 'Spare: /dev/mapper/td4' 'Spare: /dev/mapper/td5'

	tool 0 remove vol "${DISKS[5]}"
	tool 1 examine "${DISKS[5]}"
	says 'is blank'
	tool 0 fail vol 2
	tool 0 add vol "${DISKS[4]}"
	says 'rebuilt as D2'
	tool 0 wait vol
	tool 0 status vol --json
	json_is '.arrays[0].spares' '[]'
	tool 0 fail vol 0 1 3
	holds 1
}

reused_disks() {
	local used

	make_disks 5 16M
	created 2x2
	tool 0 add vol "${DISKS[4]}"
	tool 0 fail vol 1
	tool 0 remove vol 1
	mkswap -q "${DISKS[1]}"
	mkswap -q "${DISKS[4]}"
	disk all reset
	for used in "${DISKS[1]}" "${DISKS[4]}"; do
		tool 1 add vol "$used"
		says 'holds a signature \(swap\); --force'
		tool 1 remove vol "$used"
		says 'neither a member nor a spare'
		tool 1 wipe "$used"
	done
	tool 3 status vol --json
	json_is '.arrays[0].spares' '[]'
	tool 0 monitor --oneshot
	expect_no_writes 1,4
	tool 0 add vol --force "${DISKS[1]}"
	says 'rebuilt as D1'
}

diverged_and_replaced() {
	make_disks 3 16M
	created 2
	tool 0 stop vol
	tool 0 assemble vol --force "${DISKS[1]}"
	put 2
	tool 0 stop vol
	tool 0 assemble vol --force "${DISKS[0]}"
	put 3
	tool 0 add vol "${DISKS[2]}"
	tool 0 wait vol
	disk all reset
	tool 1 add vol "${DISKS[1]}"
	says 'ran apart; --force'
	tool 0 fail vol 1
	tool 1 add vol "${DISKS[1]}"
	says 'ran apart; --force'
	expect_no_writes 1
	tool 0 add vol --force "${DISKS[1]}"
	tool 0 wait vol

	# One that was only replaced has nothing of its own.
	tool 0 add vol "${DISKS[2]}"
	says 'is a spare'
}

claims_a_new_path() {
	make_disks 3 16M
	created 2
	tool 0 fail vol 1
	disk 1 dead
	dmsetup create above --table "0 8 linear ${DISKS[2]} 0"
	disk all reset
	tool 1 add vol "${DISKS[2]},${DISKS[1]}"
	says 'td2 is in use: held by /dev/mapper/above'
	expect_no_writes 2
}

scrubs() {
	created 2x2 --layout raid4
	disk 0 corrupt $((DATA + 40)) 8
	tool 0 scrub vol --wait
	says 'found 8 mismatched sectors' 'D0 \(/dev/mapper/td0\): 4 KiB from member sector [0-9]+, volume sector 40' \
		'Nothing was changed'
	tool 3 status vol
	says '^vol: degraded' 'last complete scrub ended 2' 'until 8 mismatched sectors are repaired: run'
	tool 3 status vol --json
	json_is '.arrays[0].unrepaired_sectors' 8
	json_is '.arrays[0].suspects | map([.member, .volume_sector, .sectors])' '[[0,40,8]]'
	tool 0 scrub vol --repair --wait
	says 'All were repaired'
	tool 0 status vol
	holds 1

	disk 0 corrupt $((DATA + 40)) 8
	tool 0 scrub vol --repair=parity --wait
	refuse holds 1
	says wrong=8
	tool 0 scrub vol --wait
	says 'No mismatches'
}

pauses() {
	local paused_at

	created 2
	message max_recovery_rate 1
	tool 0 scrub vol --repair=parity
	wait_until has_begun
	tool 0 scrub vol --pause
	expect_status action frozen
	paused_at=${STATUS[done]}
	tool 1 wait vol
	says 'is paused'
	tool 1 scrub vol
	says 'repair-parity of vol is under way'
	tool 0 scrub vol --resume
	expect_status scrub repair-parity
	expect_eq "${STATUS[action]}" repair
	expect "STATUS[done] >= $paused_at"
	tool 0 scrub vol --cancel
	tool 0 wait vol
	expect_status scrub none

	(wait_status scrub check && message idle) &
	tool 1 scrub vol --wait
	says 'ended early'
}

switches_policy() {
	created 2x2 --race-reads 50ms
	start_churn "${SPAN[@]}"
	tool 0 consistency vol bitmap
	stop_churn
	tool 0 table vol
	says 'race_reads 50'
	tool 0 stop vol
	tool 0 assemble vol
	tool 0 consistency vol
	says '^bitmap$'
	tool 0 fail vol 1
	tool 0 consistency vol journal
	expect_status consistency journal
	expect_status health ADAA
	holds 1
}

# The first write to a stripe is not journaled.
unflushed_writes_are_not_dropped_in_silence() {
	unused_array 2 8
	dmsetup create top --table "0 8 linear $VOL 0"
	disk all write-errors 512 256 # the root of the used map
	seeded-io write "$VOL" 1 --length 64K --no-flush
	wait_status action failed
	disk all ok
	tool 1 add vol "${DISKS[@]}"
	says 'writes that were not flushed'
	dmsetup remove --retry top
	tool 0 add vol "${DISKS[@]}"
	wait_status health AA
}

run_case "members fail, and return one by one with only what changed" fail_and_return
run_case "a replacement may be 1 MiB smaller; unfit ones are refused untouched" replacements
run_case "a disk fails during a rebuild, and wait draws a bar" fails_during_a_rebuild
run_case "spares are marked, found again, removed and used" spares
run_case "a member or spare that was put to other use is ours no longer" reused_disks
run_case "a disk that ran apart needs --force, even once it is replaced" diverged_and_replaced
run_case "a new path beside a failed member's must be unused" claims_a_new_path
run_case "scrub names the wrong member, and either repair works" scrubs
run_case "a scrub is paused, resumed and cancelled" pauses
run_case "the policy is switched under load, and stored" switches_policy
run_case "a failed array that has lost writes goes on only once it is closed" \
	unflushed_writes_are_not_dropped_in_silence
finish
