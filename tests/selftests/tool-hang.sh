#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# A hung disk holds up no command and no monitor that can do without it.

. "${0%/*}/lib/tool.sh"

export MESHRAID_DISK_TIMEOUT=1
WAIT_LIMIT=45

# As tool, but a command that never ends, or leaves its output open, fails the case.
answers() {
	rm -f "$TMP/status"
	{
		code=0
		said=$(meshraid "${@:2}" 2>&1) || code=$?
		echo "$said" >"$TMP/said"
		echo $code >"$TMP/status"
	} &
	wait_until test -s "$TMP/status"
	OUTPUT=$(<"$TMP/said")
	expect_eq "$(<"$TMP/status")" "$1" "the status of '${*:2}' ($OUTPUT)"
}

# An array that has been written commits by itself a little later, which would be counted too.
created_clean() {
	created "$@"
	cycle_array
}

expect_held() {
	count_io "$1"
	expect_eq "${IO[held]}" "$2" "the number of requests that disk $1 holds"
}

logged() {
	[[ $(<"$TMP/log") =~ $1 ]]
}

start_monitor() {
	: >"$TMP/log"
	meshraid monitor --interval 1 &>"$TMP/log" &
	MONITOR=$!
	defer cat "$TMP/log"
}

stop_monitor() {
	kill -TERM "$MONITOR"
	wait "$MONITOR"
}

hung_spare() {
	make_disks 6 16M
	created 2x2
	tool 0 add vol "${DISKS[@]:4}"
	disk 4 hang
	answers 0 status
	says 'The spare /dev/mapper/td4 does not answer' 'Spare: /dev/mapper/td5'
	answers 0 status --json
	json_is '.arrays[0] | [.spares, .hung_devices]' '[["/dev/mapper/td5"],["/dev/mapper/td4"]]'
	answers 1 examine "${DISKS[4]}" "${DISKS[5]}"
	says 'td4 does not answer' 'td5 is a spare'
	answers 1 wipe "${DISKS[4]}"
	says 'td4 does not answer'
	expect_held 4 1

	disk 4 release
	answers 0 status
	says 'Spare: /dev/mapper/td4'
	disk 4 hang
	answers 0 remove vol "${DISKS[4]}"
	says 'keeps its mark' 'no longer a spare'
	answers 0 status --prometheus
	says 'meshraid_hung_devices[^ ]* 0'
}

hung_member() {
	make_disks 5 16M
	created_clean 2x2
	disk 0,4 hang
	answers 1 add vol "${DISKS[4]}"
	says 'td4 does not answer'
	disk 4 release
	answers 1 consistency vol bitmap
	says 'D0 \(/dev/mapper/td0\) is in use by vol but does not answer'
	answers 1 stop vol
	says "D0 .* does not answer.*'meshraid fail'"
	answers 0 status vol
	says 'D0: /dev/mapper/td0 does not answer'

	answers 0 fail vol D0
	answers 1 add vol "${DISKS[0]}"
	says 'td0 does not answer'
	answers 0 consistency vol bitmap
	says 'D0 \(/dev/mapper/td0\) does not answer'
	expect_status health DAAA
	answers 0 remove vol D0
	answers 0 add vol "${DISKS[4]}"
	wait_status health AAAA
	holds 1
	answers 0 stop vol
	expect_held 0 1
}

# The array has given up on these writes, but cannot free their pages.
hung_under_writes() {
	local writer

	make_disks 5 16M
	created 2x2
	disk 0 hang
	put 2 &
	writer=$!
	wait_until is_holding 0
	answers 0 status vol
	says 'D0: /dev/mapper/td0 does not answer'
	answers 0 fail vol D0
	wait $writer
	answers 0 "$@"
	says 'D0 \(/dev/mapper/td0\) does not answer'
	if [[ $1 == stop ]]; then
		refuse dmsetup info vol
		disk 0 release
		wait_until is_unused 1
		tool 0 assemble vol
	fi
	holds 2
}

replaced_under_writes() {
	hung_under_writes add vol /dev/mapper/td4
	wait_status health AAAA
	answers 0 stop vol
	refuse dmsetup info vol
	disk 0 release
	wait_until is_unused 1
}

is_unused() {
	(($(dmsetup info -c --noheadings -o open "td$1") == 0))
}

# The read has the caller's pages, so the volume cannot be suspended.
hung_under_a_read() {
	local reader

	make_disks 5 16M
	created 2x2 --layout raid4
	tool 0 add vol "${DISKS[4]}"
	disk 0 hang
	seeded-io check "$VOL" 1 --length 4K &
	reader=$!
	wait_until is_holding 0
	answers 0 fail vol D0
	answers 1 add vol "${DISKS[4]}"
	says 'cannot change while the kernel waits for D0 \(/dev/mapper/td0\)'
	wait_until is_settled
	holds 1

	# Nor does a tool that is killed in that wait leave the volume waiting.
	MESHRAID_DISK_TIMEOUT=600 meshraid add vol "${DISKS[4]}" &
	wait_until is_swapping
	kill -KILL $!
	wait_until is_settled
	holds 1
	expect_status health DAAA

	# Each try pauses the volume, so the monitor makes only one until the disk answers.
	start_monitor
	wait_until logged 'vol: device-hung: /dev/mapper/td0'
	sleep 2
	refuse is_swapping
	expect_eq "$(grep -c 'cannot change' "$TMP/log")" 1 "the number of tries"
	disk 0 release
	wait $reader
	wait_until logged 'vol: spare-used'
	stop_monitor
}

# The volume's first block is on D0, so a scan that read it would leave just such a read.
scan_spares_the_volume() {
	make_disks 5 16M
	created_clean 2x2 --layout raid4
	disk 0 hang
	answers 0 assemble --scan
	expect_held 0 1
	answers 0 fail vol D0
	answers 0 add vol "${DISKS[4]}"
}

# From now on the device "sticky" answers reads and holds writes, as a full thin pool does.
stick() {
	dmsetup reload sticky --table "0 32768 delay ${DISKS[5]} 0 0 ${DISKS[5]} 0 3600000"
	dmsetup resume sticky
	defer unstick
}

# The disk passes every check, so the command hangs while it has its lock.
hang_at_first_write() {
	echo used | dd of="${DISKS[5]}" conv=fsync status=none
	dmsetup create sticky --notable
	stick
	dmsetup mknodes sticky
	meshraid "$@" &>"$TMP/stuck" &
	STUCK=$!
	wait_until is_writing
}

is_writing() {
	[[ $(dmsetup status sticky) == *' delay 0 '[1-9]* ]]
}

unstick() {
	dmsetup reload sticky --table "0 32768 linear ${DISKS[5]} 0"
	dmsetup resume sticky
}

stuck_add() {
	make_disks 6 16M
	created 2x2
	tool 0 fail vol D3
	hang_at_first_write add vol /dev/mapper/sticky
	answers 0 add vol "${DISKS[4]}"
	wait_status health AAAA
	unstick
	refuse wait $STUCK
	expect_match "$(<"$TMP/stuck")" 'vol may have changed meanwhile'
	expect_match "$(dmsetup table vol)" " $(number_of "${DISKS[4]}")\$"
	holds 1
}

stuck_create() {
	make_disks 6 16M
	created 2x2
	tool 0 stop vol
	hang_at_first_write create new --mesh 2 "${DISKS[4]}" /dev/mapper/sticky
	answers 0 assemble vol
	holds 1
	unstick
	wait $STUCK
}

is_settled() {
	[[ $(dmsetup info -c --noheadings -o attr vol) == L--w ]] && ! is_swapping
}

is_swapping() {
	grep -qs dm_wait_for /proc/[0-9]*/wchan
}

hung_path() {
	make_disks 4 16M
	dmsetup create h0 --table "0 32768 linear ${DISKS[0]} 0"
	dmsetup create v0 --table "0 32768 linear ${DISKS[0]} 0"
	tool 0 create vol --mesh 2x2 --assume-zeroed /dev/mapper/h0,/dev/mapper/v0 "${DISKS[@]:1}"
	put 1
	tool 0 stop vol
	dmsetup suspend h0
	defer dmsetup resume h0
	answers 0 assemble vol /dev/mapper/h0,/dev/mapper/v0 "${DISKS[@]:1}"
	says 'passing over /dev/mapper/h0: it does not answer' '4 of 4'
	holds 1
}

hung_at_assembly() {
	make_disks 6 16M
	created 4
	tool 0 stop vol
	disk 0,4,5 hang
	answers 0 assemble --scan --complete
	says 'vol waits for D0'
	answers 0 assemble --scan
	says 'passing over /dev/mapper/td0: it does not answer' 'td5: it does not' '3 of 4'
	holds 1
	answers 0 stop vol
	answers 0 assemble vol "${DISKS[@]}"
	says 'td0: it does not answer' '3 of 4'
	answers 1 create new --mesh 2 "${DISKS[@]:4}"
	says 'td4 does not answer' 'td5 does not answer'
	expect_held 0,4,5 3
}

# One array has a hung member that it still uses, and the other a hung failed one and a hung spare.
monitor_goes_on() {
	make_disks 11 16M
	created_clean 2x2
	tool 0 add vol "${DISKS[8]}" "${DISKS[9]}"
	tool 0 create other --mesh 2x2 --assume-zeroed "${DISKS[@]:4:4}"
	tool 0 add other "${DISKS[10]}"
	disk 0,4,8 hang
	start_monitor
	wait_until logged 'vol: array-started'
	dmsetup message other 0 fail 3
	wait_until logged 'other: member-failed: D3'
	message fail 0
	wait_until logged 'vol: spare-used: the spare /dev/mapper/td9'
	wait_until logged 'vol: array-healthy'
	wait_until logged 'other: device-hung: /dev/mapper/td4 does not answer'
	wait_until logged 'vol: device-hung: /dev/mapper/td8 does not answer'
	holds 1
	expect_eq "$(grep -c 'other: device-hung: .*td4' "$TMP/log")" 1 "the number of alerts"

	# Each array's first search may have met a disk before the other gave up on it.
	count_io 0,8
	expect "IO[held] <= 4"
	disk 4 release
	wait_until logged 'other: spare-used'
	stop_monitor
}

# It wakes after the short limit, which an earlier command has run into.
spins_up() {
	local assembly

	created 2x2
	tool 0 stop vol
	disk 1 hang
	answers 1 examine "${DISKS[1]}"
	MESHRAID_DISK_TIMEOUT='' meshraid assemble vol "${DISKS[@]:0:4}" &
	assembly=$!
	sleep 6
	disk 1 release
	wait $assembly
	expect_status health AAAA
}

bad_limit() {
	MESHRAID_DISK_TIMEOUT=soon tool 2 status
	says "must be 1 to 3600 seconds, not 'soon'"
}

run_case "a hung spare is named, asked once, and can be removed" hung_spare
run_case "a hung member is named, and once failed it holds up nothing" hung_member
run_case "a member that hangs under writes is replaced" replaced_under_writes
run_case "an array stops while a failed member holds its writes" hung_under_writes stop vol
run_case "a swap that waits for a hung read is called off" hung_under_a_read
run_case "a scan does not read a volume whose member hangs" scan_spares_the_volume
run_case "an add that is stuck on its disk holds up no other" stuck_add
run_case "a create that is stuck on its disk holds up no assembly" stuck_create
run_case "a member starts without its hung path" hung_path
run_case "assemble passes over hung disks" hung_at_assembly
run_case "by default it waits for a disk to spin up" spins_up
run_case "the monitor reports and heals past hung disks" monitor_goes_on
run_case "a bad time limit is refused" bad_limit
finish
