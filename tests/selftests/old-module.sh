#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# guest: --with release
#
# Arrays go back and forth between this module and that of release 1.0.0, until they are upgraded.

. "${0%/*}/lib/tool.sh"

use_old() {
	rmmod dm_meshraid
	insmod /opt/release.ko
}

use_new() {
	rmmod dm_meshraid
	modprobe dm-meshraid
}

back_and_forth() {
	use_old
	small_array
	seeded-io write "$VOL" 2 --fua
	tool 1 upgrade "$ARRAY"
	says 'older release'
	crash

	use_new
	start_array
	expect_status used_map off
	seeded-io check "$VOL" 2
	fail_members 4
	seeded-io write "$VOL" 3 --fua
	crash

	use_old
	start_array
	expect_clean_check
	expect_parity 3
	stop_array

	use_new
	start_array upgrade
	seeded-io check "$VOL" 3
	stop_array

	use_old
	expect_refusal 'needs incompatible feature 0x6 \(used-map, long-records\)'
	use_new
}

# The old module writes without the heir, so what that has by then must not count.
forgets_an_heir() {
	filled raid4 3x3 128 64 used_map off
	add_heirs 4
	pause_at 0 reload_array "${REPLACE[@]}"
	stop_array

	use_old
	start_array
	seeded-io write "$VOL" 2
	stop_array

	use_new
	start_array "${REPLACE[@]}"
	wait_status released 4
	MEMBERS[4]=${DISKS[-1]}
	expect_parity 2
}

made_for_the_old() {
	created 3x3 --no-used-map
	meshraid stop "$ARRAY"
	use_old
	meshraid assemble "$ARRAY" "${DISKS[@]}"
	holds 1
	tool 0 status "$ARRAY"
	meshraid stop "$ARRAY"
	use_new
}

run_case "an array opens in both until it is upgraded, crashed and degraded too" back_and_forth
run_case "a replacement that the old one has interrupted begins again" forgets_an_heir
run_case "one that is created without a used map opens in the old" made_for_the_old
finish
