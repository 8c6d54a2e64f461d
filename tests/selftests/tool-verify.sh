#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# "meshraid set", and what the other commands make of verified reads.

. "${0%/*}/lib/tool.sh"

settings_are_stored() {
	created 2x2
	untouched 2 set vol verify=on verfy=off
	says "did you mean 'verify'"
	untouched 2 set vol min-recovery-rate=fast
	untouched 2 set vol verify
	tool 0 set vol verify=on consistency=bitmap race-reads=7ms min_recovery_rate=0 \
		max-recovery-rate=50M/s
	says 'race-reads has no effect'
	tool 0 stop vol
	tool 0 assemble vol
	tool 0 set vol
	says verify=on consistency=bitmap race-reads=7 $'min-recovery-rate=0\n' max-recovery-rate=51200

	# A table's own options hold for it alone.
	tool 0 stop vol
	tool 0 assemble vol --race-reads off
	expect_match "$(dmsetup table vol)" 'max_recovery_rate 51200 race_reads off'
	tool 0 set vol verify=off max-recovery-rate=1
	tool 0 scrub vol
	tool 0 set vol max-recovery-rate=2
	expect_status scrub check
	tool 0 stop vol
	tool 0 assemble vol --readonly
	tool 0 status vol --json
	json_is '.arrays[0] | [.verify, .race_reads_ms, .max_recovery_bytes_per_second]' '[false,7,2048]'
	untouched 1 set vol verify=on
	holds 1
}

scrub_earns_its_answer() {
	make_disks 4 16M
	tool 0 create vol --mesh 2x2 --chunk 16K "${DISKS[@]}"
	says 'set vol verify=on'
	put 1
	tool 0 set vol verify=on
	says "run 'meshraid scrub vol' once"
	tool 0 scrub vol --auto --wait
	says 'Started a check'

	disk 0 corrupt "$DATA" 1
	tool 0 scrub vol --wait
	says "D0 .*'meshraid scrub --repair' restores"
	[[ $OUTPUT != *=parity* ]]
	tool 0 scrub vol --auto --wait
	says 'Started a repair' 'All were repaired'
	tool 0 set vol max-recovery-rate=1
	tool 0 scrub vol --repair
	tool 0 set vol verify=off max-recovery-rate=0
	says 'ended the repair'
	expect_status scrub none
	tool 0 set vol verify=on
	tool 0 fail vol 0 1 2
	tool 3 status vol
	says 'verified reads' 'Checking is incomplete'
	holds 1
}

extract_checks() {
	created 3x3 --layout raid4
	tool 0 stop vol
	disk 1 corrupt $((DATA + 2)) 3
	tool 0 extract --output "$TMP/image" "${DISKS[@]:1}"
	says 'corrected sector 34, 3 sectors, wrong on D1' 'D1 .* wrong bytes in 3 sectors'
	VOL=$TMP/image holds 1
	tool 0 extract --no-verify --force --output "$TMP/image" "${DISKS[@]}"
	VOL=$TMP/image refuse holds 1
	tool 1 extract --force --output "$TMP/image" "${DISKS[@]:1:2}" "${DISKS[@]:4}"
	says 'cannot decode sector 34, 3 sectors'
}

masks_the_silent_faults() {
	created 3x3 --verify --fault-layer
	defer meshraid stop vol
	fault D4 drop-writes
	put 2
	fault D4 clear
	holds 2
	fault D4 corrupt
	put 3
	holds 3
	expect_status errors '4:0:0:[1-9]*'
}

has_logged() {
	[[ $(<"$TMP/log") == *$1* ]]
}

monitor_names_a_liar() {
	local monitor

	created 3x3 --layout raid4 --verify
	: >"$TMP/log"
	meshraid monitor --interval 86400 &>"$TMP/log" &
	monitor=$!
	wait_until has_logged array-started
	disk 3 corrupt "$DATA" 8
	holds 1
	wait_until has_logged "member-corrupt: D3 (${DISKS[3]})"
	kill $monitor
	wait $monitor
}

run_case "set changes and stores every setting" settings_are_stored
run_case "after one clean scrub, a scrub has one right answer" scrub_earns_its_answer
run_case "extract corrects a member that is wrong, whatever the setting" extract_checks
run_case "the silent faults of the fault layer reach no reader" masks_the_silent_faults
run_case "the monitor names a member that lies" monitor_names_a_liar
finish
