#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --disks 3x128
#
# What create and status make of controllers. Each of the guest's three disks is a PCI device of
# its own, and is cut into slices: b2 is the third slice of the second.

. "${0%/*}/lib/tool.sh"

make_slices() {
	local letter slice spec=''

	for letter in a b c; do
		for slice in {0..5}; do
			spec+="$letter$slice,,,rw,0 32768 linear /dev/vd$letter $((slice * 32768));"
		done
	done
	dmsetup create --concise "${spec%;}"
	defer dmsetup remove {a,b,c}{0..5}
	defer meshraid wipe /dev/mapper/{a,b,c}{0..5}
	cd /dev/mapper
}

arranged() {
	tool 0 create vol --assume-zeroed "$@"
	defer meshraid stop vol
}

warns_and_arranges() {
	make_slices
	tool 0 table --mesh 3x3 a0 a1 b0 a2 a3 b1 c0 c1 c2
	says 'losing controller 0000:[0-9a-f:.]+ would be fatal: it carries D0, D1, D3 and D4. --arrange finds'
	tool 0 table --mesh 3x3 --arrange a{0..5} b0 b1 c0
	says 'No order of these disks'

	arranged --mesh 3x3 --arrange a0 a1 b0 a2 a3 b1 a4 b2 b3
	[[ $OUTPUT != *fatal* ]]
	tool 0 status vol --json
	json_is '[.arrays[0].controllers[] | [(.members | length), .survivable]] | sort' \
		'[[4,true],[5,true]]'
}

# Six cells are the most that 4x3 can lose, so the first deal has to be mended.
fills_two_spanning_trees() {
	make_slices
	arranged --mesh 4x3 --arrange a{0..5} b{0..5}
	tool 0 status vol --json
	json_is '[.arrays[0].controllers[].survivable]' '[true,true]'
}

prefers_whole_lines() {
	make_slices
	tool 0 table --mesh 4x3 --arrange a{0..3} b{0..3} c{0..3}
	OUTPUT=${OUTPUT//\/dev\/mapper\//}
	says ' 0 a0 b0 c0 a1 b1 c1 a2 b2 c2 a3 b3 c3$'
}

follows_failures() {
	make_slices
	arranged --mesh 3x3 {a,b,c}{0..2}
	says 'D0, D1 and D2 are on one disk, /dev/vda: its loss counts as 3 failures'$'\n'
	tool 0 status vol
	says 'Any one of these controllers may fail: 0000:[^,]+, 0000:[^,]+, 0000:'
	tool 0 fail vol 3 4 6
	tool 3 status vol
	says 'would be fatal: it carries D0, D1 and D2' 'would be fatal: it carries D7 and D8' \
		'D7 and D8 are on one disk, /dev/vdc: its loss counts as 2 failures, and would be fatal'
	tool 0 add vol c3
	says 'rebuilt as D6'
}

run_case "create warns of a fatal controller, and --arrange avoids it" warns_and_arranges
run_case "--arrange finds an order even where none is to spare" fills_two_spanning_trees
run_case "--arrange gives each controller a whole line where it can" prefers_whole_lines
run_case "status follows failures, and add keeps a row on its controller" follows_failures
finish
