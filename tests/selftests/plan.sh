#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# "meshraid plan" gives the paper's figures, and the odds that enumeration gives.

. "${0%/*}/lib/base.sh"

# counts SHAPE ROW...: a row is the failed disks, their sets, and the fatal ones
# for the mesh and for nested RAID55, all found by trying every set.
counts() {
	local table='' row words

	while read -ra words; do
		[[ ${words[0]-} != [0-9]* ]] || table+="|${words[*]:0:3} ${words[4]--}|"
	done < <(meshraid plan --mesh "$1")
	for row in "${@:2}"; do
		[[ $table == *"|$row|"* ]] || fail "$1 lacks '$row': $table"
	done
}

odds_agree() {
	counts 5 '1 5 0 -' '2 10 10 -'
	counts 2x2 '3 4 0 0' '4 1 1 1'
	counts 3x3 '3 84 0 0' '4 126 9 27' '5 126 45 99' '6 84 84 84'
	counts 4x3 '3 220 0 0' '4 495 18 54' '5 792 144 360' '6 924 492 816' '7 792 792 792'
	counts 5x3 '3 455 0 0' '4 1365 30 90' '5 3003 330 870' '6 5005 1630 3250' \
		'7 6435 4410 6030' '8 6435 6435 6435'
	counts 4x4 '3 560 0 0' '4 1820 36 216' '5 4368 432 2016' '6 8008 2376 6792' \
		'7 11440 7344 11184' '8 12870 12870 12870'
	counts 5x5 '3 2300 0 0' '4 12650 100 1000' '5 53130 2100 17000' '6 177100 21200 117000'
	counts 10x10 '3 161700 0 0' '4 3921225 2025 91125'
	counts 3x3x3 '7 888030 0 -' '8 2220075 27 -'
}

# expect_row REGEX: a line of OUTPUT starts so, with any run of spaces for each space.
expect_row() {
	expect_match "$OUTPUT" $'\n'"${1// / +}"
}

papers_figures() {
	OUTPUT=$(meshraid plan --mesh 10x10 --mttf 50000 --mttr 9)
	expect_row 'mesh 10x10 81 81% 0 3 0.0516% [0-9.]+% 9 '
	expect_row 'RAID55 10x10 81 81% 0 3 2.32% '
	expect_row 'RAID66 10x10 64 64% 0 8 '
	expect_row 'RAID6 98 98% 0 2 100% 100% 98 1.6e\+06 '
	expect_row 'triple parity 97 97% 0 3 100% 100% 97 9.1e\+07 '
	expect_row 'RAID10 50 50% 0 1 1.01% '
	expect_row 'RAID5 99 99% 0 1 '
	expect_row 'RAID0 100 100% 0 0 100% 100% - 5.0e\+02 '
	expect_match "$OUTPUT" 'Triple parity .* more capacity'
}

lists_shapes() {
	OUTPUT=$(meshraid plan --disks 24 --size 1T --mttf 100y --mttr 2d --json)
	expect_eq "$(jq -r '[.schemes[].name | select(startswith("mesh"))[5:]] | join(" ")' <<<"$OUTPUT")" \
		'6x4 8x3 12x2 4x3x2 6x2x2 3x2x2x2 24'
	expect_eq "$(jq -c '[.mttr_hours, .schemes[0].capacity_bytes, .schemes[0].odds[3].fatal]' <<<"$OUTPUT")" \
		"[48,$((15 << 40)),90]"
	OUTPUT=$(meshraid plan --mesh 3x3 --size 18TB --json)
	expect_eq "$(jq '.schemes[0].capacity_bytes' <<<"$OUTPUT")" 72000000000000
	OUTPUT=$(meshraid plan --disks 23)
	expect_row 'mesh 7x3 12 52% 2 3 '
	OUTPUT=$(meshraid plan --mesh 256×2)
	expect_row 'mesh 256x2 255 50% 0 3 '
}

# refuses REGEX ARGUMENT...
refuses() {
	refuse meshraid plan "${@:2}"
	expect_eq "$EXIT_CODE" 2 "the exit status for ${*:2}"
	expect_match "$OUTPUT" "$1"
}

bad_input() {
	refuses 'either --mesh'
	refuses 'either --mesh' --mesh 3x3 --disks 9
	refuses '--disks.* 512' --disks 513
	refuses 'at least 2' --mesh 3x1
	refuses 'needs a time' --mesh 3x3 --mttf nan
	refuses 'a rebuild takes 900 h' --mesh 10x10 --mttr 900
}

run_case "the odds agree with enumeration" odds_agree
run_case "100 disks give the paper's figures" papers_figures
run_case "every shape that fits is listed" lists_shapes
run_case "bad input is refused" bad_input
finish
