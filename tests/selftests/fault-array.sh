#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# The fault layer under an array at work: its life, its guard, and its controllers.

. "${0%/*}/lib/layer.sh"

comes_and_goes() {
	make_disks 9 16M
	make_layered "${DISKS[@]}"
	expect_match "$(meshraid status vol)" '[Ff]ault layer'
	fault D2 read-errors
	holds 1
	meshraid stop vol
	expect_eq "$(dmsetup ls | grep -cv '^td')" 0 "the number of devices left"

	meshraid assemble vol "${DISKS[@]}"
	holds 1
	refuse fault D4 dead
	expect_match "$OUTPUT" 'no fault layer.*--fault-layer'
	meshraid stop vol

	meshraid assemble vol --readonly --fault-layer "${DISKS[@]}"
	fault D0,D1 dead
	holds 1
}

guards_the_data() {
	make_disks 9 16M
	make_layered "${DISKS[@]}"
	fault D0,1,"${DISKS[3]}" dead
	put 2
	expect_status health DDADAAAAA
	refuse fault D4 write-errors
	expect_match "$OUTPUT" 'would not survive.* D0, D1, D3 and D4.*--force'
	fault D4 slow 1

	# Members that have failed count, even once their faults are cleared.
	expect_match "$(fault all clear)" 'Still failed.* D0 D1 D3'
	refuse fault D4 bad-sectors 30000
	fault D4 dead --force
	refuse put 3
	expect_status action failed
}

counts_only_ranges_that_meet() {
	make_disks 9 16M
	make_layered "${DISKS[@]}"
	read_status
	fault D0,D1,D3 bad-sectors "${STATUS[data_offset]}+16"
	fault D4 bad-sectors $((STATUS[data_offset] + 16)) 8
	refuse fault D4 bad-sectors $((STATUS[data_offset] + 15))
	holds 1
	expect_status errors '0:[1-9]*'
}

corrupts_only_one_member() {
	make_disks 9 16M
	make_layered "${DISKS[@]}"
	fault D4 corrupt
	put 2
	message check
	wait_idle
	expect_eq "$(message suspects | cut -d ' ' -f 1 | grep -vx more | sort -u)" 4 "the suspect"
	seeded-io write "$VOL" 2 "${SPAN[@]}" --block 16K
	fault D4 clear
	holds 2
	meshraid scrub vol --repair=parity --wait
	expect_clean_check
	holds 2
}

repair_undoes_dropped_writes() {
	make_disks 9 16M
	make_layered "${DISKS[@]}"
	fault D4 drop-writes
	put 2
	fault D4 clear
	refuse holds 2
	meshraid scrub vol --repair --wait
	holds 2
}

kills_controllers() {
	make_disks 9 16M
	make_second_paths
	make_layered "${PAIRS[@]}"
	wait_status paths 'AA,AA,AA,AA,AA,AA,AA,AA,AA'
	fault H0,H1,H2 dead
	put 2
	expect_status health AAAAAAAAA
	refuse fault V0,V1 dead
	fault H0,h2 clear
	fault V2 dead
	expect_eq "$(fault | cut -d ' ' -f 1,3 | xargs)" 'D2 V2 D3 H1 D4 H1 D5 H1 D5 V2 D8 V2'
	put 3
	holds 3
	expect_status health AAAAADAAA
}

is_suspended() {
	dmsetup info -c --noheadings -o name,suspended | grep -q '^vol-fault.*Suspended'
}

is_dead() {
	[[ $(fault | grep -c ' dead') == "$1" ]]
}

has_held_request() {
	count_io 0
	((IO[held]))
}

# D0 cannot change while it sits on a read, and D1 waits for it, suspended.
outlives_a_kill() {
	local reader injector

	make_disks 9 16M
	make_layered "${DISKS[@]}"
	disk 0 hang
	holds 1 &
	reader=$!
	wait_until has_held_request
	meshraid fault "$ARRAY" D0,D1 dead &
	injector=$!
	wait_until is_suspended
	kill -KILL $injector
	wait $injector || expect_eq $? 137
	disk 0 release
	wait_until is_dead 2
	wait $reader
	holds 1
}

# refuses STATUS REGEX ARGUMENT...
refuses() {
	refuse fault "${@:3}"
	expect_eq "$EXIT_CODE" "$1" "the exit status for ${*:3}"
	expect_match "$OUTPUT" "$2"
}

single_paths_and_bad_input() {
	make_disks 9 16M
	make_layered "${DISKS[@]}"
	refuses 2 "did you mean 'dead'" D4 daed
	refuses 2 'WHERE and MODE' D4
	refuses 2 'seconds up and down' D4 flap 0 1
	refuses 2 milliseconds D4 slow fast
	refuses 2 'ranges of sectors' D4 bad-sectors 9-3
	refuses 2 'takes no argument' D4 dead 5
	refuses 1 'past the end' D4 bad-sectors 32768
	refuses 1 'rows are H0 to H2' H3 dead
	refuses 1 D9 D9 dead
	expect_eq "$(fault)" "No fault is injected in vol."

	fault H1,V2 dead
	put 2
	holds 2
	expect_status health AADDDDAAD
}

run_case "stop removes the layer, and the members assemble with and without it" comes_and_goes
run_case "a fatal fault needs --force" guards_the_data
run_case "bad sectors are fatal only where they meet" counts_only_ranges_that_meet
run_case "a scrub names the corrupt member, and no other" corrupts_only_one_member
run_case "a repair undoes dropped writes" repair_undoes_dropped_writes
run_case "a controller takes one path of each of its members" kills_controllers
run_case "a kill in the middle of an injection leaves no path suspended" outlives_a_kill
run_case "bad input changes nothing; with single paths a row and a column may die" \
	single_paths_and_bad_input
finish
