#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# "meshraid monitor": what it reports, and what it does by itself.

. "${0%/*}/lib/layer.sh"

# make_program LINE: the alert program.
make_program() {
	printf '#!/bin/sh\n%s\n' "$1" >"$TMP/alert program"
	chmod +x "$TMP/alert program"
}

start_monitor() {
	make_program "echo \"\$MESHRAID_EVENT:\$MESHRAID_MEMBER:\$MESHRAID_SEVERITY\" >>$TMP/alerts"
	: >"$TMP/alerts"
	meshraid monitor --alert "$TMP/alert program" "$@" &>"$TMP/log" &
	MONITOR=$!
	defer cat "$TMP/log"
	await array-started
}

stop_monitor() {
	kill -TERM "$MONITOR"
	wait "$MONITOR"
}

# has_alert TEXT [TIMES]
has_alert() {
	local line count=0

	while read -r line; do
		[[ $line != "$1"* ]] || count=$((count + 1))
	done <"$TMP/alerts"
	((count >= ${2:-1}))
}

await() {
	wait_until has_alert "$@"
}

# With so long an interval, only device-mapper's events can wake it.
reports_events() {
	make_disks 9 16M
	make_layered "${DISKS[@]}"
	start_monitor --interval 86400
	read_status
	seeded-io write "${DISKS[2]}" 9 --offset $((STATUS[data_offset] * 512)) --length 4K
	message check
	await mismatches::warning
	fault D0 dead
	put 2
	await member-failed:0:warning
	await array-degraded::warning
	fault D1,D3 dead
	put 3
	await member-failed:3:critical
	fault D4 dead --force
	refuse put 4
	await array-failed::critical
	meshraid stop vol
	await array-stopped
	stop_monitor
	expect_match "$(<"$TMP/log")" "vol: member-failed: D0 \\(${DISKS[0]}\\) has failed"
}

takes_back_until_it_flaps() {
	local round

	make_disks 9 16M
	make_layered "${DISKS[@]}"
	start_monitor --interval 1 --returns 2
	for round in 1 2 3; do
		wait_status health AAAAAAAAA
		fault D4 dead
		put $round
		await member-failed:4 $round
		fault D4 clear
	done
	await member-flapping:4
	has_alert member-returned:4 2

	# Taking another member back must not let it in.
	fault D0 dead
	put 4
	await member-failed:0
	fault D0 clear
	await member-returned:0
	wait_status health 'AAAA[D-]AAAA'
	stop_monitor
	expect_status health 'AAAA[D-]AAAA'
	holds 4
}

uses_spares() {
	make_disks 11 16M
	make_layered "${DISKS[@]:0:9}"
	meshraid add vol "${DISKS[9]}"
	meshraid add vol "${DISKS[10]}"
	start_monitor --interval 1
	fault D4 dead
	put 2
	await spare-used:4
	wait_status health AAAAAAAAA

	# A member that the admin has failed is replaced, not taken back.
	meshraid fail vol D0
	await spare-used:0
	wait_status health AAAAAAAAA
	stop_monitor
	refuse has_alert member-returned
	fault D1,D2,D3 dead
	holds 2
}

prefers_the_member() {
	make_disks 10 16M
	make_layered "${DISKS[@]:0:9}"
	meshraid add vol "${DISKS[9]}"
	start_monitor --interval 1 --spare-delay 3600
	fault H1 dead
	put 2
	await member-failed:5
	fault H1 clear
	wait_status health AAAAAAAAA
	stop_monitor
	refuse has_alert spare-used
	fault H0 dead
	holds 2
}

# dropped_out DISK: an array from which this member has dropped out; it answers again.
dropped_out() {
	make_disks 10 16M
	make_layered "${DISKS[@]:0:9}"
	fault "D$1" dead
	put 2
	fault "D$1" clear
}

a_test_changes_nothing() {
	dropped_out 4
	expect_match "$(meshraid monitor --test --oneshot)" 'test: this is a test.*array-degraded'
	expect_status health AAAADAAAA
	meshraid monitor --oneshot
	wait_status health AAAAAAAAA
}

remembers_the_admin() {
	dropped_out 4
	meshraid fail vol D4 D0
	meshraid remove vol D0
	meshraid monitor --oneshot
	expect_status health -AAADAAAA

	# Once it is added, it may return by itself again.
	meshraid add vol "${DISKS[4]}"
	wait_status health -AAAAAAAA
	fault D4 dead
	put 3
	fault D4 clear
	meshraid monitor --oneshot
	wait_status health -AAAAAAAA
}

leaves_a_tie() {
	dropped_out 4
	disk 9 copy td4
	expect_match "$(meshraid monitor --oneshot)" 'add-failed: .*td4 and .*td9 are both D4'
	expect_status health AAAADAAAA
	disk 9 wipe
	meshraid monitor --oneshot
	wait_status health AAAAAAAAA
}

reports_paths() {
	make_disks 9 16M
	make_second_paths
	make_layered "${PAIRS[@]}"
	start_monitor --interval 1
	fault H0 dead
	put 2
	await path-failed:1:warning
	fault H0 clear
	await path-restored 3
	stop_monitor
	refuse has_alert array-degraded
}

passes_facts_as_text() {
	# shellcheck disable=SC2016
	ARRAY='a;$(id)"b'
	make_disks 9 16M
	GEOMETRY=(raid5 3x3 8 1024)
	array_table nosync
	dmsetup --manglename none create "$ARRAY" --table "$TABLE"
	defer dmsetup --manglename none remove "$ARRAY"
	dmsetup --manglename none message "$ARRAY" 0 fail 7
	make_program "[ \$MESHRAID_EVENT != array-degraded ] || { echo \$#; env; } >$TMP/facts"
	meshraid monitor --oneshot --alert "$TMP/alert program"
	expect_eq "$(grep -E '^(0$|MESHRAID_(ARRAY|HEALTH|STATE|TOLERANCE)=)' "$TMP/facts" | sort | tr '\n' ' ')" \
		"0 MESHRAID_ARRAY=$ARRAY MESHRAID_HEALTH=AAAAAAADA MESHRAID_STATE=degraded MESHRAID_TOLERANCE=2 "
}

survives_bad_programs() {
	dropped_out 4
	refuse meshraid monitor --oneshot --alert /nowhere
	expect_match "$OUTPUT" 'cannot run /nowhere.*member-returned'
	make_program 'exit 7'
	expect_match "$(meshraid monitor --test --oneshot --alert "$TMP/alert program" 2>&1)" \
		'failed on test, with status 7'
	make_program 'sleep 3600'
	expect_match "$(meshraid monitor --test --oneshot --alert "$TMP/alert program" --alert-timeout 1 2>&1)" \
		'killed after 1 s'
}

run_case "each change is logged and alerted, on events alone" reports_events
run_case "a member is taken back, but not one that keeps flapping" takes_back_until_it_flaps
run_case "spares are put to work" uses_spares
run_case "a row that returns within the delay takes no spare" prefers_the_member
run_case "trying the alert program changes nothing" a_test_changes_nothing
run_case "a new monitor leaves out what the admin took out" remembers_the_admin
run_case "of two equal copies neither is taken back" leaves_a_tie
run_case "a dead controller is reported, and so is its return" reports_paths
run_case "the facts reach the program as text" passes_facts_as_text
run_case "a program that is missing, fails or hangs is reported" survives_bad_programs
finish
