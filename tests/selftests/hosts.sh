#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# Arrays have a host. One guest plays several, by changing its machine ID;
# tests/failover has two real ones.

. "${0%/*}/lib/tool.sh"

BEAT=128 # the sector

# become NUMBER: 0 is a machine without an ID.
become() {
	if (($1)); then printf '%032d\n' "$1"; fi >/etc/machine-id
}

as_first_host() {
	defer become 1
	created 2x2 "$@"
}

left_alone() {
	as_first_host
	tool 0 stop vol
	become 2
	untouched 0 assemble --scan
	says "'vol' belongs to another host .* --adopt"
	tool 0 status
	tool 0 probe "${DISKS[0]}"
	says MESHRAID_HOST=other

	tool 0 assemble vol
	tool 0 stop vol
	become 1
	untouched 0 assemble --scan
	become 2
	tool 0 assemble --scan
	holds 1
}

not_stopped() {
	as_first_host
	crash
	become 2
	untouched 1 assemble vol --force
	says 'has not stopped it' --adopt
	untouched 1 wipe "${DISKS[0]}"
	tool 0 examine --json "${DISKS[0]}"
	json_is '.devices[0] | [.foreign, .not_stopped]' '[true,true]'
	untouched 0 assemble vol --readonly
	tool 0 stop vol

	become 0
	untouched 1 assemble vol
	become 2
	tool 0 assemble vol --adopt
	crash
	tool 0 assemble --scan
	holds 1
}

no_host() {
	defer become 1
	small_array
	crash
	become 2
	tool 0 assemble --scan
	expect_status host -
	tool 0 upgrade vol
	says 'belongs to this host'
	tool 0 set vol host=none
	says host=none
	crash
	become 3
	tool 0 assemble --scan
	seeded-io check "$VOL" 1
}

# A suspended array looks stopped, and must not go on from under the host that took it.
taken_while_suspended() {
	local first=00000000000000000000000000000001 second=00000000000000000000000000000002 i

	make_disks 4 16M
	MEMBERS=("${DISKS[@]:0:2}")
	make_array raid4 2 64 512 nosync host $first
	stop_array
	for i in 0 1; do disk $((i + 2)) copy td$i; done
	MEMBERS=("${DISKS[@]:2}")
	for i in 1 2 3; do
		start_array host $second host_name second
		stop_array
	done
	MEMBERS=("${DISKS[@]:0:2}")
	start_array host $first adopt
	dmsetup suspend vol
	for i in 0 1; do disk $i copy td$((i + 2)); done
	disk all reset
	dmsetup resume vol
	expect_status action failed
	expect_log 'another host \(second\) has run the array meanwhile'
	expect_no_writes
}

# save_beat FILE, play_beat FILE: on the first disk.
save_beat() {
	dd if="${DISKS[0]}" of="$1" bs=4K skip=$((BEAT / 8)) count=1 iflag=direct status=none
}

play_beat() {
	dd if="$1" of="${DISKS[0]}" bs=4K seek=$((BEAT / 8)) oflag=direct status=none
}

beats_anew() {
	save_beat "$TMP/next"
	[[ $(head -c 8 "$TMP/next" | tr -d '\0') == MESHRAID ]] && ! cmp -s "$TMP/next" "$1"
}

is_listening() {
	log_has 'listening for its heartbeat'
}

heartbeat() {
	local adopter

	as_first_host --heartbeat=1
	wait_until beats_anew /dev/null
	mv "$TMP/next" "$TMP/first"
	wait_until beats_anew "$TMP/first"
	crash
	become 2

	mark_log
	meshraid assemble vol --adopt &>"$TMP/adopting" &
	adopter=$!
	wait_until is_listening
	play_beat "$TMP/first"
	refuse wait $adopter
	expect_match "$(<"$TMP/adopting")" 'is alive and running the array'

	tool 0 assemble vol --adopt
	holds 1
	tool 0 set vol heartbeat=off
	says heartbeat=off
}

is_overtaken() {
	play_beat "$TMP/next"
	status_is action failed
}

# The disks go back in time, so that the beat of the first run is that of a rival.
overtaken() {
	make_disks 4 16M
	MEMBERS=("${DISKS[@]:0:2}")
	make_array raid4 2 64 512 nosync
	stop_array
	disk 2 copy td0
	disk 3 copy td1
	start_array heartbeat 1
	wait_until beats_anew /dev/null
	stop_array
	disk 0 copy td2
	disk 1 copy td3
	start_array heartbeat 1
	wait_until is_overtaken
	expect_log 'another host has taken the array over'
	disk all reset
	refuse seeded-io write "$VOL" 2
	stop_array
	expect_no_writes
}

run_case "another host's array starts only by name, and then is this host's" left_alone
run_case "one that it did not stop needs --adopt" not_stopped
run_case "an array without a host starts anywhere" no_host
run_case "a suspended array that another host has run does not resume" taken_while_suspended
run_case "a heartbeat keeps --adopt off, and its end lets it in" heartbeat
run_case "a host that finds another's heartbeat stops writing" overtaken
finish
