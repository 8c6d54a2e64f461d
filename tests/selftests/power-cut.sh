#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Power fails on all members at once, some never come back, and every sector must hold its last
# flushed content or a later write. tests/rig/crash/scenarios.c has the stories.

. "${0%/*}/lib/base.sh"
. "${0%/*}/lib/rig.sh"

SCALE=$(pick 1 20)

# Background work moves a MiB at a time, and has to be caught half done.
LONG=--member-data=3M

# cuts COUNT SCENARIO LAYOUT SHAPE POLICY LOGICAL/PHYSICAL [OPTION...]
cuts() {
	run_rig "${@:2}" --cuts $(($1 * SCALE))
	echo "$TOTALS" >>"$SCRATCH/totals"
}

# Sums a figure over the cases so far.
total() {
	local words word sum=0

	while read -ra words; do
		for word in "${words[@]}"; do
			[[ $word != "$1"=* ]] || sum=$((sum + ${word#*=}))
		done
	done <"$SCRATCH/totals"
	echo "$sum"
}

covered_enough() {
	note "$(total cuts) cuts, after which $(total members_removed) members were taken away"
	expect "$(total cuts) >= 40 * $SCALE"
	expect "$(total members_removed) > 0 && $(total read_only_starts) > 0"
	expect "$(total amid_background_work) > 0"
	expect "$(total forced_starts) > 0 && $(total with_lost_ranges) > 0"
}

# The disks hold back the journal's records, so blocks reach their places before them. Every run
# must end in damage. Often the module sees the gap and drops a member; one must go past that.
broken_ordering_is_caught() {
	local run

	make_disks 9 16M
	for run in {1..200}; do
		refuse power-cut load raid5 3x3 journal --break-ordering --member-data 128K \
			--cuts 200 --seed $((SEED * 1000 + run))
		expect_match "$OUTPUT" 'that was cut .*DAMAGE: '
		note "run $run: ${OUTPUT##*DAMAGE: }"
		[[ $OUTPUT != *'DAMAGE: wrong data'* ]] || return 0
		[[ $(dmsetup ls --target meshraid) != "$ARRAY"* ]] || stop_array
	done
	fail "no run found wrong data"
}

run_case "journal, raid5" cuts 8 load raid5 3x3 journal 512/4096
run_case "journal, raid4" cuts 4 load raid4 4x3 journal 512/512 --chunk 4K --member-data 256K
run_case "journal, one dimension" cuts 4 load raid5 4 journal 512/16384 --chunk 64K
run_case "journal, after the ring has wrapped" cuts 2 wrap raid4 3x2 journal 512/4096 --chunk 128K
run_case "journal, again during replay with other members" cuts 4 replay raid5 3x3 journal 512/4096
run_case "journal, while members catch up" cuts 4 rebuild raid5 3x2 journal 512/4096 "$LONG"
run_case "journal, two rows while the host lives on" cuts 2 rows raid5 3x3 journal 512/4096
run_case "bitmap, every member returns" cuts 3 plain raid4 3x3 bitmap 512/4096
run_case "bitmap, members go missing" cuts 5 load raid5 3x3 bitmap 512/4096
run_case "journal, first writes and discards" cuts 6 unused raid5 3x3 journal 512/4096
run_case "bitmap, first writes and discards" cuts 3 unused raid4 3x2 bitmap 512/4096
run_case "during the format" cuts 4 format raid5 3x3 journal 512/4096 --member-data 256K
run_case "there were enough cuts, of every outcome" covered_enough
run_case "with the journal's ordering broken, the rig reports damage" broken_ordering_is_caught
finish
