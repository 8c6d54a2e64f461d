#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# Very many and very large members, all sparse, and what their tables cost in memory.

. "${0%/*}/lib/mesh.sh"

FAR=(--offset 100T --length 1M)

# huge_members SIZE STRIPE: the stripe lies far out on each member.
huge_members() {
	local range=(--offset $(($2 * 256))K --length 512K)

	make_disks 9 "$1"
	make_array raid5 3x3 128 $((($2 + 2) * 512)) nosync
	read_status
	DATA=${STATUS[data_offset]}
	seeded-io write "$VOL" 1 "${range[@]}"
	seeded-io churn "$VOL" 1 "${range[@]}" --requests 40
	expect_parity 1 "$2" 2
	expect_parity 0 $(($2 % (1 << 25))) 2
	expect_data_without 0,1,3 1 "${range[@]}"
}

# Pages on the per-CPU lists are free too, though MemFree leaves them out.
free_kib() {
	awk '$1 == "nr_free_pages" || $1 == "count:" { pages += $2 } END { print pages * 4 }' \
		/proc/zoneinfo
}

# of_20_tb SHAPE CHUNK
of_20_tb() {
	local data_members="(${1//x/-1)*(}-1)"

	make_disks $((${1//x/*})) 20000000000000
	make_array raid5 "$1" "$2" $((data_members * 38000000000)) nosync
	seeded-io write "$VOL" 1 "${FAR[@]}"
	seeded-io churn "$VOL" 1 "${FAR[@]}" --requests 40
}

# expect_memory MOST_MIB: what the table gives back when it is removed after use.
expect_memory() {
	local running freed

	running=$(free_kib)
	stop_array
	freed=$((($(free_kib) - running) / 1024))
	note "${GEOMETRY[1]} with chunks of ${GEOMETRY[2]} sectors takes $freed MiB"
	expect "$freed > 0 && $freed <= $1"
}

small_mesh() {
	of_20_tb 4x4 "$1"
	expect_memory "$2"
}

# In the first stripe, members 0, 1 and 22 hold data.
largest_mesh() {
	of_20_tb 22x22 128
	seeded-io write "$VOL" 1 --length 1536K
	disk 0,1,22 dead
	seeded-io check "$VOL" 1 --length 1536K
	seeded-io write "$VOL" 2 --length 100K
	seeded-io check "$VOL" 2 --length 100K
	seeded-io check "$VOL" 1 "${FAR[@]}"
	expect_status health 'DDAAAAAAAAAAAAAAAAAAAADA*'
	expect_memory 256
}

run_case "members of 3 TiB" huge_members 3T $(((1 << 25) + 1000))
run_case "members of 1 PiB" huge_members 1P $(((1 << 34) - 100000))
run_case "4x4 of 20 TB members takes at most 128 MiB" small_mesh 128 128
run_case "with the largest chunk, at most 64 MiB" small_mesh 2048 64
run_case "22x22 works, healthy and degraded, in at most 256 MiB" largest_mesh
finish
