#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# A member that left and came back gets what changed meanwhile, and little else.

. "${0%/*}/lib/mesh.sh"

# Each member has 12 MiB in use, in 48 regions. A region holds one MiB of the volume.
REGION=262144

# The restart leaves nothing in any cache.
quiet_array() {
	make_disks 9 16M
	make_array raid4 3x3 128 98304 nosync "$@"
	seeded-io write "$VOL" 1 --offset 20M --length 1M
	restart_array
}

change() {
	seeded-io write "$VOL" 2 --offset "$1M" --length 256K
}

# expect_caught_up LIST REGIONS CHANGED_MIB...: since the counters were reset.
expect_caught_up() {
	local number place

	wait_idle
	expect_eq "${STATUS[health]}" AAAAAAAAA
	for number in ${1//,/ }; do
		count_io "$number"
		expect "${IO[write_bytes]} <= $2 * $REGION"
	done
	for place in "${@:3}"; do
		expect_parity 2 $((place * 4)) 1
	done
	expect_parity 1 80 4
}

after_fail() {
	quiet_array consistency "$1"
	message fail 0
	change 3
	change 47
	reset_io
	cycle_array
	expect_caught_up 0 2 3 47
}

a_row_across_restarts() {
	quiet_array
	absent 3,4,5
	restart_array
	change 0
	restart_array
	change 30
	reset_io
	present 3,4,5
	restart_array
	expect_caught_up 3,4,5 2 0 30
}

under_another_name() {
	quiet_array
	absent 1
	reload_array
	change 9
	make_disks 1 16M
	disk 9 copy td1
	MEMBERS[1]=${DISKS[9]}
	reset_io
	reload_array
	expect_caught_up 9 1 9
}

what_its_cache_lost() {
	quiet_array consistency "$1"
	disk 0 tear drop
	seeded-io write "$VOL" 2 --offset 5M --length 256K --no-flush
	disk 0 off
	change 6
	wait_status health DAAAAAAAA
	disk 0 on
	reset_io
	cycle_array
	expect_caught_up 0 4 5 6
}

one_returns_before_the_other() {
	quiet_array
	absent 0
	reload_array
	change 1
	absent 4
	reload_array
	change 2
	present 0
	reload_array
	wait_idle
	change 3
	reset_io
	present 4
	restart_array
	expect_caught_up 4 3 1 2 3
}

the_bits_clear() {
	quiet_array
	message fail 0
	seeded-io write "$VOL" 2 --length 3M --block 1M
	cycle_array
	wait_idle
	restart_array
	message fail 0
	change 40
	reset_io
	cycle_array
	expect_caught_up 0 1 0 40
}

leaves_again_while_catching_up() {
	quiet_array
	message fail 0
	change 1
	change 25
	change 45
	reload_array max_recovery_rate 1
	wait_until has_begun
	message fail 0
	change 0
	reset_io
	restart_array
	expect_caught_up 0 4 0 1 25 45
}

a_copy_from_before_it_left() {
	quiet_array
	make_disks 1 16M
	disk 9 copy td0
	change 7
	restart_array
	message fail 0
	change 8
	MEMBERS[0]=${DISKS[9]}
	reset_io
	restart_array
	expect_caught_up 9 48 7 8
}

# The failure is found by the very last commit.
a_map_slot_is_destroyed() {
	quiet_array
	disk 0 tear drop
	seeded-io write "$VOL" 2 --offset 12M --length 256K --no-flush
	reset_io
	disk 0 off
	stop_array
	disk 0 on
	disk all corrupt "$1" 128
	start_array
	expect_caught_up 0 2 12
}

is_repaired() {
	expect_parity 1 80 1 2>/dev/null
}

# Only member 0 logs its read repair. Power fails again as the replay begins, and tears that block.
misses_its_own_replay() {
	local block=$((DATA + 80 * 128)) writes=0

	quiet_array
	disk all tear drop
	disk 0 bad $block 8
	seeded-io check "$VOL" 1 --offset 20M --length 4K
	wait_until is_repaired
	disk all off
	mark_log
	until ((writes)) && { log_has replaying || status_is health AAAAAAAAA; }; do
		stop_array
		disk all on
		disk all cut-after $((writes += 9))
		start_array
	done
	stop_array
	disk all on
	# A checkpoint may have come before the first cut.
	! log_has replaying || disk 0 corrupt $block 8
	absent 0
	start_array
	present 0
	reset_io
	reload_array
	expect_caught_up 0 1
}

for policy in journal bitmap; do
	run_case "a failed member gets only the changed regions ($policy)" after_fail $policy
	run_case "it also gets what its cache lost ($policy)" what_its_cache_lost $policy
done
run_case "a whole row catches up across restarts" a_row_across_restarts
run_case "a member may come back under another name" under_another_name
run_case "what one absent member needs outlasts another's return" one_returns_before_the_other
run_case "the record of changes is cleared once nobody needs it" the_bits_clear
run_case "a member may leave again while it catches up" leaves_again_while_catching_up
run_case "a copy from before the member left is rebuilt in full" a_copy_from_before_it_left
for slot in 256 384; do
	run_case "the record of changes outlasts the loss of sector $slot on all" a_map_slot_is_destroyed $slot
done
run_case "a repair that was cut short in its replay is made up for" misses_its_own_replay
finish
