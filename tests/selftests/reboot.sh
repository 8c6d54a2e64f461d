#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# A reboot with the array mapped. The kernel announces it, and then shuts the drivers down, one
# controller after another.

. "${0%/*}/lib/mesh.sh"

announce_reboot() {
	echo 1 >"$TESTDISK/announce-reboot"
}

# The first row's controller goes, with a write still to come. Then power goes, and comes back.
shut_down_and_boot() {
	disk 0,1,2 dead
	disk all reset
	refuse seeded-io write "$VOL" 3 --length 4K
	stop_array
	expect_no_writes
	disk all off
	disk all on
	disk all ok
	mark_log
}

# Only a clean array is started without a write, and with any member missing.
expect_clean_start() {
	disk all reset
	start_array "$@"
	expect_no_writes
}

under_load() {
	local writer

	small_array consistency "$1"
	seeded-io write "$VOL" 2 --length 512K --no-flush
	seeded-io churn "$VOL" 1 --offset 512K --ready "$TMP/ready" &
	writer=$!
	wait_until test -e "$TMP/ready"
	announce_reboot
	wait_until test ! -e /proc/$writer/fd/0
	refuse wait $writer
	expect_eq "$EXIT_CODE" 3 "the writer's status"
	seeded-io check "$VOL" 2 --length 512K
	shut_down_and_boot

	expect_clean_start
	expect_status health AAAAAAAAA
	expect_status action idle
	seeded-io check "$VOL" 2 --length 512K
	expect_parity
}

during_a_rebuild() {
	local progress

	filled raid4 3x3 64 64
	replace_members 4
	reload_array "${REBUILD[@]}" max_recovery_rate 1
	wait_until has_begun
	progress=${STATUS[done]}
	announce_reboot
	shut_down_and_boot

	load_table create --readonly
	expect_status health AAAAaAAAA
	expect_status recovering "4:$progress"
	restart_array
	wait_idle
	expect_parity 1
}

# No driver has been shut down yet, so this failure is a real one.
member_is_dead() {
	small_array consistency bitmap
	seeded-io write "$VOL" 2
	disk 4 dead
	announce_reboot
	shut_down_and_boot

	absent 4
	expect_clean_start
	expect_status health AAAA-AAAA
	seeded-io check "$VOL" 2
}

# The commit that was given up on goes on when the controller's requests fail.
member_hangs() {
	small_array
	seeded-io write "$VOL" 2
	disk 0 hang
	in_time announce_reboot
	expect_log 'the array is not left clean'
	disk 0,1,2 dead
	disk 0 release
	wait_status action failed
	shut_down_and_boot

	start_array --readonly
	expect_status health AAAAAAAAA
	restart_array
	seeded-io check "$VOL" 2
	expect_parity 2
}

stacked() {
	local ARRAY=lower

	make_disks 5 20M
	MEMBERS=("${DISKS[@]:0:3}")
	make_array raid5 3 64 32768 nosync
	ARRAY=vol MEMBERS=("$VOL" "${DISKS[@]:3}")
	filled raid5 3 64 8
	ARRAY=lower cycle_array
	announce_reboot
	expect_status health AAA
	expect_no_log 'has failed'
}

suspended_or_read_only() {
	small_array
	load_table reload
	dmsetup suspend "$ARRAY"
	announce_reboot
	stop_array
	start_array --readonly
	announce_reboot
	seeded-io check "$VOL" 1
}

# The kernel only freezes its tasks, as it does before it takes a hibernation image.
frozen_with_the_system() {
	filled raid4 3x3 128 32
	echo freezer >/sys/power/pm_test
	defer eval 'echo none >/sys/power/pm_test'
	echo 3 >/sys/module/suspend/parameters/pm_test_delay
	message max_recovery_rate 1024
	message check
	echo freeze >/sys/power/state
	wait_idle
	read_log
	expect_match "$LOG" 'Freezing remaining freezable tasks completed.*Restarting tasks'
	LOG=${LOG#*Freezing remaining freezable tasks completed}
	[[ ${LOG%Restarting tasks*} != *meshraid* ]] || fail "the scrub went on"
}

for policy in journal bitmap; do
	run_case "a busy array is left clean, and later writes fail ($policy)" under_load $policy
done
run_case "a rebuild stops, and its progress is kept" during_a_rebuild
run_case "an array that has just lost a member is left clean without it" member_is_dead
run_case "a member that hangs does not stop the reboot, and no failure is recorded" member_hangs
run_case "an array is closed before one that is its member" stacked
run_case "tables that are not running, or do not write, are left alone" suspended_or_read_only
if [[ -e /sys/power/pm_test ]]; then
	run_case "background work rests while the system hibernates" frozen_with_the_system
fi
finish
