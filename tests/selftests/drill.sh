#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# The paper's Table 2 on the real module, and "meshraid drill" itself.

. "${0%/*}/lib/base.sh"

expect_no_remains() {
	expect_eq "$(dmsetup ls | grep -c drill)" 0 "the number of mapped devices left"
	wait_until has_no_loop
	expect_eq "$(ls -A "$TMP/files")" '' "what is left in the directory"
}

has_no_loop() {
	! grep -qs meshraid-drill /sys/block/loop*/loop/backing_file
}

# drill CASES FAULTS SHAPE OPTION...
drill() {
	local words

	mkdir -p "$TMP/files"
	OUTPUT=$(meshraid drill --directory "$TMP/files" --mesh "${@:3}")
	read -ra words <<<"${OUTPUT##*$'\n'}"
	expect_eq "${words[0]} ${words[3]} ${words[4]}" "$3 $1 $2" "shape, cases and faults"
	expect_no_remains
}

# sample CASES SHAPE OPTION...: none is a fault.
sample() {
	drill "$1" 0 "${@:2}" --sample "$1"
}

# rectangles_are_fatal SHAPE SETS RECTANGLE...
rectangles_are_fatal() {
	drill "$2" $(($# - 2)) "$1" --failures 4 --verbose
	expect_eq "$(sed -n 's/.*without \(.*\): fault/\1/p' <<<"${OUTPUT//D/}" | tr -d ' ' | xargs)" \
		"${*:3}"
}

follows_the_seed() {
	local first

	sample 2 3x3 --failures 2 --seed 5 --verbose --consistency bitmap
	first=$OUTPUT
	sample 2 3x3 --failures 2 --seed 5 --verbose --consistency bitmap
	expect_eq "$OUTPUT" "$first"
	expect_match "$OUTPUT" 'a sample of 36'
}

start_long_drill() {
	mkdir "$TMP/files"
	meshraid drill --mesh 5x3 --failures 3 --directory "$TMP/files" &>"$TMP/output" &
	DRILL=$!
	ARRAY=drill-$DRILL
	wait_until test -e "/dev/mapper/$ARRAY"
	wait_status health '*D*'
}

cleans_up_when_interrupted() {
	start_long_drill
	kill -TERM $DRILL
	refuse wait $DRILL
	expect_match "$(<"$TMP/output")" interrupted
	expect_no_remains
}

stop_frees_a_killed_drill() {
	start_long_drill
	kill -KILL $DRILL
	wait $DRILL || expect_eq $? 137
	meshraid stop "$ARRAY"
	expect_no_remains
}

# D14 is not among the first sets, and goes wrong behind the drill's back.
notices_wrong_data() {
	start_long_drill
	meshraid fault "$ARRAY" D14 corrupt --force
	refuse wait $DRILL
	expect_match "$(<"$TMP/output")" 'wrong data|lost data'
	expect_no_remains
}

# refuses REGEX ARGUMENT...
refuses() {
	refuse meshraid drill "${@:2}"
	expect_match "$OUTPUT" "$1"
}

bad_input() {
	refuses 'only 9 members' --mesh 3x3 --failures 10
	refuses 'only 6 controllers' --mesh 3x3 --controllers 7
	refuses 'either --failures' --mesh 3x3
	refuses --sample --mesh 10x10 --failures 9
	refuses 'cannot make a file in /nowhere' --mesh 3x3 --failures 1 --directory /nowhere
}

run_case "3x3 survives all 84 triples" drill 84 0 3x3 --failures 3
run_case "4x3 survives its triples" sample "$(pick 10 220)" 4x3 --failures 3
run_case "5x3 survives its triples" sample "$(pick 10 455)" 5x3 --failures 3 --layout raid4
run_case "of the 15 sets of four in 3x2, just the 3 rectangles are fatal" \
	rectangles_are_fatal 3x2 15 0123 0145 2345
[[ -z ${MESHRAID_FULL-} ]] || run_case "of the 126 in 3x3, just the 9" \
	rectangles_are_fatal 3x3 126 0134 0167 0235 0268 1245 1278 3467 3568 4578
run_case "3x3x3 survives seven" sample "$(pick 5 500)" 3x3x3 --failures 7
run_case "3x3 survives all 20 sets of three controllers" drill 20 0 3x3 --controllers 3
run_case "a seed gives the same sample again" follows_the_seed
run_case "an interrupted drill cleans up" cleans_up_when_interrupted
run_case "stop frees what a killed drill leaves" stop_frees_a_killed_drill
run_case "a drill notices wrong data" notices_wrong_data
run_case "bad input is refused" bad_input
finish
