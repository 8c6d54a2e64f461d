#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# status and examine, as text, JSON and metrics.

. "${0%/*}/lib/tool.sh"

tells_what_may_fail() {
	created
	tool 0 status
	says '^vol: healthy' 'V0 +V1 +V2' 'H1 +D3 td3 +D4 td4 +D5 td5' 'Any 3 members may fail'
	tool 0 fail vol 0
	tool 3 status vol
	says '^vol: degraded' 'FAILED +in sync' 'Any 2 more members'
	tool 0 fail vol 1 td3
	tool 3 status vol
	says 'D4 must not fail next' 'FAILED +in sync \(!\) +in sync'
	tool 3 status vol --json
	json_is '.arrays[0] | [.state, .tolerance, .critical, .members[3].state, .members[5].position]' \
		'["degraded",0,[4],"failed",[1,2]]'

	disk 4 dead
	refuse put 1
	tool 4 status
	says '^vol: failed' 'stop the array and assemble it'
	tool 1 wait vol
	tool 0 stop vol
	disk 4 ok
	tool 0 assemble vol
	holds 1
}

draws_any_shape() {
	created 2x2x2
	tool 0 status vol
	says 'Plane 1.*H2 +D4 td4 +D5 td5' 'Any 7 members'
}

counts_survive() {
	created 2x2 --layout raid4
	disk 0 bad $DATA 8
	holds 1
	tool 0 stop vol
	tool 0 assemble vol
	tool 0 status vol
	says 'D0: [1-9][0-9]* read errors?, 0 write errors'
	tool 0 examine "${DISKS[0]}"
	says "member D0 of the array 'vol'" '2x2 mesh, raid4, 16 KiB chunks' 'Errors: +[1-9]' 'AA AA'
}

lists_lost_ranges() {
	make_disks 4 16M
	created 3 --layout raid4
	tool 0 fail vol 0
	disk 1 bad $((DATA + 8)) 8
	tool 0 add vol "${DISKS[3]}"
	tool 0 wait vol
	tool 3 status vol
	says 'Lost ranges' '4 KiB from volume sector 8'
	tool 3 status vol --json
	json_is '.arrays[0].lost_ranges[0]' '{"sector":8,"sectors":8}'
	put 2
	wait_status lost 0
	tool 0 status vol
}

answers_while_a_member_hangs() {
	local writer

	created 2x2
	disk 1 hang
	put 2 &
	writer=$!
	wait_until is_holding 1
	tool 0 status vol
	tool 0 fail vol "${DISKS[1]}"
	tool 3 status vol
	disk 1 release
	wait $writer
}

names_stay_text() {
	local name=$'a"b\\c{d}\n\e[2J\xff é'

	make_disks 4 16M
	created 2
	tool 0 table --mesh 2 --assume-zeroed "${DISKS[@]:2}"
	dmsetup --manglename none --noudevsync create "$name" --table "$OUTPUT"
	defer dmsetup --manglename none --noudevsync remove "$name"
	tool 0 fail "$name" 1

	tool 3 status
	[[ $OUTPUT != *$'\e'* ]]
	says 'x0a.x1b\[2J.xff é: degraded'
	tool 3 status --json
	json_is '[.arrays[].name]' '["a\"b\\c{d}\n\u001b[2J� é","vol"]'
	tool 0 examine --json "${DISKS[2]}"
	json_is '.devices[0].name' '"a\"b\\c{d}\n\u001b[2J� é"'
	tool 3 status --prometheus
	says 'meshraid_arrays 2' 'meshraid_tolerance\{array="vol",uuid="[-0-9a-f]+"\} 1' \
		'meshraid_state\{array="a\\"b\\\\c\{d\}\\n[^"]*",uuid="[^"]*",state="degraded"\} 1'
	promtool check metrics <<<"$OUTPUT"
}

nothing_is_running() {
	tool 0 status --json
	json_is . '{"arrays":[]}'
	tool 1 status vol
	says "no array named 'vol'"
}

run_case "status says what may fail next, and its exit status follows" tells_what_may_fail
run_case "three dimensions are drawn as planes" draws_any_shape
run_case "error counts survive a restart" counts_survive
run_case "lost ranges are listed until they are overwritten" lists_lost_ranges
run_case "status and fail answer while a member hangs" answers_while_a_member_hangs
run_case "any name stays text on a terminal, in JSON and in metrics" names_stay_text
run_case "no array is no error, unless one is named" nothing_is_running
finish
