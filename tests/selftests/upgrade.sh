#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# Giving a used map to an array that has none.

. "${0%/*}/lib/tool.sh"

in_use() {
	created 3x3 --no-used-map
	tool 0 status "$ARRAY"
	says "No used map.*'meshraid upgrade'"
	seeded-io write "$VOL" 1 --length 2M
	meshraid fail "$ARRAY" 4
	start_churn --length 2M
	tool 0 upgrade "$ARRAY"
	says 'no way back.*Upgraded vol'
	stop_churn
	expect_status health AAAADAAAA
	expect_eq "${STATUS[used]}" "$(blockdev --getsz "$VOL")"

	blkdiscard --offset 2M "$VOL"
	meshraid add "$ARRAY" "${DISKS[4]}"
	wait_idle
	meshraid stop "$ARRAY"
	meshraid assemble "$ARRAY" "${DISKS[@]:3}"
	expect_status used 4096
	seeded-io check "$VOL" 1 --length 2M
	tool 0 upgrade "$ARRAY"
	says 'all the features'
}

asks_on_a_terminal() {
	created 3x3 --no-used-map
	refuse script -qec "meshraid upgrade $ARRAY" /dev/null <<<n
	says 'no way back.*\[y/N\].*unchanged'
	expect_status used_map off
	script -qec "meshraid upgrade $ARRAY" /dev/null <<<y
	expect_status used_map 1
}

refusals() {
	small_array used_map off
	stop_array
	expect_refusal 'read-only table cannot upgrade' --readonly upgrade
	expect_refusal 'cannot go with used_map off' upgrade used_map off
	start_array --readonly
	untouched 1 upgrade "$ARRAY"
	says read-only
}

# An upgrade takes about ten writes to each member.
power_cut() {
	local writes

	for writes in $(pick '5 50 75 130 140 160' "$(seq 170)"); do
		small_array used_map off
		stop_array
		disk all tear blocks
		disk all cut-after "$writes"
		start_array upgrade
		stop_array
		disk all on
		absent 0,1,3
		start_array
		expect_status used 2048
		seeded-io check "$VOL" 1
		stop_array
		present 0,1,3
		disk all wipe
	done
}

# Format 1 left 64 MiB free, and a bit for each stripe would take 73.
members_of_20_tb() {
	make_disks 9 20000000000000
	make_array raid5 3x3 128 $((4 * 39062000000)) nosync used_map off
	seeded-io write "$VOL" 1 --offset 70T --length 1M
	reload_array upgrade
	expect_status used_map 2
	blkdiscard --offset 1T --length 1T "$VOL"
	restart_array
	expect_status used $((4 * 39062000000 - (1 << 31)))
	seeded-io check "$VOL" 1 --offset 70T --length 1M
}

run_case "a degraded array is upgraded while it is in use" in_use
run_case "on a terminal, it asks first" asks_on_a_terminal
run_case "a read-only table upgrades nothing" refusals
run_case "the power may fail at any write" power_cut
run_case "on members of 20 TB, a bit stands for two stripes" members_of_20_tb
finish
