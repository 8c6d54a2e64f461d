#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# meshraid replace, and the monitor's use of it.

. "${0%/*}/lib/watch.sh"

# A 3x3 array, two more disks, and a rate at which a copy does not end.
held_back() {
	make_disks 11 16M
	created 3x3 "$@"
	meshraid set "$ARRAY" max-recovery-rate=1
}

let_it_run() {
	meshraid set "$ARRAY" max-recovery-rate=0
}

refusals() {
	held_back
	make_disks 1 8M
	mark_as_md 10
	unchanged 9,10,11 2 replace "$ARRAY" D4
	says 'lacks a new disk'
	unchanged 9,10,11 1 replace "$ARRAY" D4 "${DISKS[9]}" D5 "${DISKS[11]}" D6 "${DISKS[10]}" D7 "${DISKS[0]}"
	says 'td11 is too small' 'td10 holds .*--force' 'td0 is D0 of vol already'
	unchanged 9,10,11 1 replace "$ARRAY" D4 "${DISKS[9]}" D5 "${DISKS[9]}"
	says 'listed twice, as D4 and D5'
	unchanged 9,10,11 1 replace "$ARRAY" D4 "${DISKS[9]}" 4 "${DISKS[10]}"
	says 'D4 is given twice'
	unchanged 9,10,11 1 replace "$ARRAY" --cancel D4
	says 'not being replaced'
	unchanged 9,10,11 0 replace "$ARRAY" D4 "${DISKS[9]}" --dry-run
	says 'D4 will be copied from .*td4 to .*td9' 'takes about' 'release 1.0.0'
	let_it_run
	disk 4 corrupt $DATA 1
	meshraid scrub "$ARRAY" --wait
	tool 0 replace "$ARRAY" D4 "${DISKS[9]}" --dry-run
	says 'a scrub has named D4'
}

two_at_once() {
	held_back --no-used-map
	meshraid add "$ARRAY" "${DISKS[10]}"
	tool 0 replace "$ARRAY" D4 "${DISKS[9]}" "${DISKS[0]}" "${DISKS[10]}"
	says '1.0.0 can still open'
	tool 0 status "$ARRAY"
	says 'vol: healthy' 'Any 3 members may fail' 'D4 is being replaced by .*td9'
	shows '[.action, .spares, .disks_to_pull, .members[0].replacement.state]' '["replace",[],[],"copying"]'
	tool 0 status --prometheus
	says 'member_replacement\{[^}]*member="4",state="copying"\} 1'
	tool 1 scrub "$ARRAY"
	says 'replacement of vol is under way'
	tool 0 scrub --auto --all
	put 2

	let_it_run
	wait_status released 0,4
	tool 0 wipe "${DISKS[0]}"
	shows '[.released, [.disks_to_pull[].member], .members[4].paths[0].device]' "[[],[0,4],\"${DISKS[9]}\"]"
	tool 0 remove "$ARRAY" D4
	says 'former D4, .*td4.* can be unplugged'
	meshraid stop "$ARRAY"
	tool 0 assemble "$ARRAY" "${DISKS[@]:3}"
	says 'passing over .*td4: it was member D4 .* until it was replaced'
	tool 0 add "$ARRAY" "${DISKS[4]}"
	says 'td4 is being rebuilt as D1'
	holds 2
}

goes_on_after_a_crash() {
	held_back
	meshraid replace "$ARRAY" D4 "${DISKS[9]}"
	meshraid set "$ARRAY" verify=on
	expect_status replacing '4:*'
	crash
	tool 0 examine "${DISKS[0]}" "${DISKS[9]}"
	says 'Replacing: +D4' 'chosen to become D4'
	tool 0 table "$ARRAY"
	says "replace 4 ${DISKS[9]}"
	disk 9 dead
	tool 0 assemble --scan --complete
	says 'waits for the new disk for D4'
	disk 9 ok
	tool 0 assemble copy --new-uuid "${DISKS[@]:0:10}"
	says 'replacement goes on'
	meshraid rename copy "$ARRAY"
	shows '[.spares, .members[4].replacement.state]' '[[],"copying"]'

	meshraid stop "$ARRAY"
	disk 4 dead
	meshraid assemble "$ARRAY"
	let_it_run
	meshraid wait "$ARRAY"
	shows '[.state, .members[4].paths[0].device]' "[\"healthy\",\"${DISKS[9]}\"]"
	meshraid fail "$ARRAY" 1 3 0
	holds 1
}

cancelled_and_failed() {
	held_back --fault-layer
	defer meshraid stop "$ARRAY"
	meshraid scrub "$ARRAY"
	meshraid replace "$ARRAY" D4 "${DISKS[9]}"
	meshraid scrub "$ARRAY" --pause
	meshraid scrub "$ARRAY" --resume
	shows '[.action, .scrub]' '["replace","check"]'
	meshraid scrub "$ARRAY" --cancel
	tool 0 replace "$ARRAY" --cancel D4
	says 'td9 is a spare'
	shows '[.action, .spares, .members[4].replacement]' "[\"idle\",[\"${DISKS[9]}\"],null]"

	meshraid replace "$ARRAY" D4 "${DISKS[9]}"
	disk 9 dead
	let_it_run
	tool 1 wait "$ARRAY"
	says 'td9, the new disk for D4, has failed'
	tool 0 status "$ARRAY"
	says 'new disk .*td9 has FAILED'
	disk 9 ok
	tool 1 replace "$ARRAY" D4 "${DISKS[9]}" --dry-run
	says 'td9 has failed as the new disk'
	meshraid fail "$ARRAY" D5
	tool 0 replace "$ARRAY" D4 "${DISKS[9]}" D5 "${DISKS[10]}" --wait
	says 'D5 is failed, so .* rebuilt' 'td9 is now D4' 'td10 is now D5'
	meshraid fail "$ARRAY" 1 2 3
	holds 1
}

# A copy cannot be told from another path. The pause keeps it from ageing.
another_name() {
	held_back
	meshraid replace "$ARRAY" D4 "${DISKS[9]}"
	meshraid fail "$ARRAY" D0
	meshraid scrub "$ARRAY" --pause
	disk 10 copy td9
	for command in "add $ARRAY" "remove $ARRAY" "replace $ARRAY D5" wipe; do
		# shellcheck disable=SC2086
		unchanged 10 1 $command "${DISKS[10]}"
		says 'may be the new disk for D4'
	done
	meshraid replace "$ARRAY" --cancel D4
	meshraid remove "$ARRAY" "${DISKS[9]}"
}

worn_member() {
	make_disks 10 16M
	created
	meshraid add "$ARRAY" "${DISKS[9]}"
	watching --replace-after 1
	disk 4 bad $DATA 512
	holds 1
	hears 'spare-used.*td9 is replacing D4'
	hears 'member-replaced.*the disk to pull is .*td4'
	wait_until shows '[.state, .released, .spares, [.disks_to_pull[].device]]' \
		"[\"healthy\",[],[],[\"${DISKS[4]}\"]]"
	holds 1
}

run_case "bad devices are all named, and nothing is written" refusals
run_case "two members are replaced at once, and their old disks released" two_at_once
run_case "a copy outlasts a reload, a crash, a new UUID and its old disk" goes_on_after_a_crash
run_case "a copy may be cancelled, or fail and be tried again" cancelled_and_failed
run_case "a new disk under another name is not taken for a spare" another_name
run_case "the monitor replaces a member whose errors grow" worn_member
finish
