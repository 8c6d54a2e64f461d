# SPDX-License-Identifier: GPL-2.0-only
#
# Reads gcov's listings, and prints for each file and for all: lines not run, and the share
# that is. A line of a header counts as run if it is in any file that includes it.

$3 == "Source" { file = $4 }
$1 ~ /[0-9#]/ && $2 > 0 { ran[file, $2 + 0] += $1 !~ /#/ }

END {
	for (key in ran) {
		split(key, part, SUBSEP)
		lines[part[1]]++
		lines["all"]++
		missed[part[1]] += !ran[key]
		missed["all"] += !ran[key]
	}
	for (file in lines)
		printf "%5d %5.1f%% of %5d %s\n", missed[file], 100 - 100 * missed[file] / lines[file],
		       lines[file], file
}
