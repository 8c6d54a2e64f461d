#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# meshraid grow, onto larger members and onto more.

. "${0%/*}/lib/watch.sh"

# resize SIZE DISK...: the devices lv0, lv1... show so much of these disks.
resize() {
	local i table

	for i in "${@:2}"; do
		table="0 $(($(numfmt --from=iec "$1") / 512)) linear ${DISKS[i]} 0"
		if [[ -e /dev/mapper/lv$i ]]; then
			dmsetup reload "lv$i" --table "$table"
			dmsetup resume --nolockfs --noflush "lv$i"
		else
			dmsetup create "lv$i" --table "$table"
		fi
	done
}

volume_mib() {
	echo $(($(blockdev --getsz "$VOL") / 2048))
}

larger_members() {
	make_disks 5 1G
	resize 16M {0..4}
	meshraid create "$ARRAY" --mesh 2x2 --assume-zeroed --no-used-map /dev/mapper/lv{0..3}
	put 1
	meshraid add "$ARRAY" /dev/mapper/lv4
	tool 0 grow "$ARRAY"
	says 'uses all of its members already'
	resize 1G 0 1 2
	tool 1 grow "$ARRAY"
	says 'while D3 has only 16 MiB'
	resize 1G 3
	refuse script -qec "meshraid grow $ARRAY" /dev/null <<<n
	says 'from 11 MiB to' '1.0.0 cannot open it.*\[y/N\].*unchanged'
	expect_status used_map off

	tool 0 grow "$ARRAY"
	says 'vol now has' 'spare .*lv4 is too small'
	expect "$(volume_mib) > 1010"
	seeded-io write "$VOL" 2 --offset 1000M --length 1M
	meshraid stop "$ARRAY"
	meshraid assemble "$ARRAY" --readonly /dev/mapper/lv3
	holds 1
	seeded-io check "$VOL" 2 --offset 1000M --length 1M
}

up_to_the_limit() {
	make_disks 2 4T
	resize 16M 0 1
	meshraid create "$ARRAY" --mesh 2 --chunk 4K /dev/mapper/lv{0,1}
	resize 4T 0 1
	tool 0 grow "$ARRAY"
	says 'no more than 1.9.* TiB of each member'
	expect_eq "$(blockdev --getsz "$VOL")" $((520000000 * 8))
	tool 1 grow "$ARRAY"
}

refusals() {
	make_disks 12 16M
	created
	unchanged 9,10,11 1 grow "$ARRAY" --mesh 2x4 "${DISKS[9]}"
	says 'cannot shrink'
	unchanged 9,10,11 1 grow "$ARRAY" --mesh 3x3x2 "${DISKS[9]}"
	says '2 dimensions'
	unchanged 9,10,11 1 grow "$ARRAY" --chunk 64K
	says 'chunks of 16 KiB. Neither can change'
	unchanged 9,10,11 2 grow "$ARRAY" --mesh 4x4 "${DISKS[@]:9}"
	says 'needs 7 new devices, but 3 are given'
	unchanged 9,10,11 2 grow "$ARRAY" "${DISKS[@]:9}"
	says 'need the new shape'
	unchanged 9,10,11 0 grow "$ARRAY" --mesh 3x4 "${DISKS[@]:9}" --dry-run
	says 'from 44 MiB to 66 MiB' 'td10 becomes D7' 'D8 becomes D10' 'takes about'
	mark_as_md 11
	unchanged 9,10,11 1 grow "$ARRAY" --mesh 4x3 "${DISKS[@]:9}"
	says 'td11 holds .*--force'
	meshraid fail "$ARRAY" 4
	tool 1 grow "$ARRAY" --mesh 4x3 "${DISKS[@]:9}" --force
	says 'without D4, and must be whole'
}

# extracts DEVICE...: they give the 8 MiB of seed 1, and zeros after those.
extracts() {
	meshraid extract --output "$TMP/image" --force "$@"
	seeded-io check "$TMP/image" 1 --length 8M
	seeded-io check "$TMP/image" 0 --offset 8M
}

# begun SHAPE NEW_SHAPE CHUNK: a reshape that has moved some of those 8 MiB, and hardly goes on.
begun() {
	local before=$((${1//x/*})) after=$((${2//x/*}))

	make_disks $((after + 1)) 16M
	disk all corrupt $DATA 4096
	meshraid create "$ARRAY" --mesh "$1" --chunk "$3" "${DISKS[@]:0:before}"
	seeded-io write "$VOL" 1 --length 8M
	meshraid set "$ARRAY" max-recovery-rate=1
	meshraid grow "$ARRAY" --mesh "$2" "${DISKS[@]:before:after-before}"
	wait_until has_begun
}

midway() {
	begun 3x3 3x4 "$1"
	tool 0 status "$ARRAY"
	says 'reshape is running' 'growing from 3x3, and will have 66 MiB'
	shows '[.shape, .reshape_from, .coming_bytes]' "[\"3x4\",\"3x3\",$((22 << 20))]"
	tool 1 grow "$ARRAY"
	says 'still growing'
	tool 0 scrub "$ARRAY" --auto
	crash
	tool 0 examine "${DISKS[0]}"
	says 'Volume: +44 MiB' 'Reshape: +from 3x3'
	extracts "${DISKS[@]:0:12}"
	extracts "${DISKS[@]:2:9}"
	meshraid assemble "$ARRAY" --readonly "${DISKS[@]:2:9}"
	seeded-io check "$VOL" 1 --length 8M
	meshraid stop "$ARRAY"

	tool 0 assemble "$ARRAY" --new-uuid "${DISKS[@]:0:12}"
	says 'reshape goes on'
	meshraid fail "$ARRAY" "${DISKS[10]}" "${DISKS[3]}"
	meshraid add "$ARRAY" "${DISKS[3]}" "${DISKS[12]}"
	meshraid set "$ARRAY" max-recovery-rate=0
	wait_status reshape -
	tool 0 status "$ARRAY"
	says 'Space is waiting'
	tool 0 wait "$ARRAY"
	says 'vol now has 66 MiB'
	seeded-io check "$VOL" 1 --length 8M
	expect_clean_check
}

# The new members die between the load and the resume, so nothing moves.
without_new_members() {
	make_disks 5 16M
	created 3
	dmsetup reload "$ARRAY" --table "0 $(blockdev --getsz "$VOL") meshraid raid5 5 32 1 reshape ${DISKS[*]}"
	disk 3,4 dead
	dmsetup resume "$ARRAY"
	tool 1 wait "$ARRAY"
	says 'cannot begin without D3 and D4'
	tool 3 status "$ARRAY"
	says 'Any 1 more member may fail' 'cannot begin without D3 and D4'
	meshraid fail "$ARRAY" 1
	put 2
	crash
	meshraid extract --output "$TMP/image" "${DISKS[@]:0:3}"
	VOL=$TMP/image holds 2
	meshraid assemble "$ARRAY" "${DISKS[@]:0:3}"
	disk 3,4 ok
	meshraid add "$ARRAY" "${DISKS[@]:3}"
	tool 0 wait "$ARRAY"
	says 'vol now has'
	holds 2
	expect_clean_check
}

# Disk 12 is a copy of D3, and disk 13 a spare, from before the array grew.
from_the_past() {
	make_disks 14 16M
	created 3x3 --no-used-map
	meshraid add "$ARRAY" "${DISKS[11]}" "${DISKS[13]}"
	meshraid stop "$ARRAY"
	disk 12 copy td3
	meshraid assemble "$ARRAY" "${DISKS[@]:0:9}" "${DISKS[11]}"
	watching
	tool 0 grow "$ARRAY" --mesh 3x4 "${DISKS[@]:9:3}"
	says 'must get a used map first'
	hears 'reshape-started.*from 3x3 to 3x4'
	hears 'array-grown.*to 66 MiB'
	stop_watching
	refuse heard 'member-failed|array-stopped'

	disk 3 dead
	put 2
	tool 0 monitor --oneshot
	says 'td12 is back as D4'
	meshraid wait "$ARRAY"
	meshraid replace "$ARRAY" D7 "${DISKS[13]}" --wait
	meshraid fail "$ARRAY" 0 1 5
	holds 2
}

# The new disks have their promises after about 30 writes, and the commit comes after about 65.
power_cut() {
	local writes

	make_disks 6 16M
	for writes in $(pick '40 65 68' "$(seq 90)"); do
		created 2x2
		meshraid set "$ARRAY" max-recovery-rate=1
		disk all tear blocks
		disk all cut-after "$writes"
		meshraid grow "$ARRAY" --mesh 2x3 "${DISKS[@]:4}" || true
		crash blocks
		meshraid extract --output "$TMP/image" --force "${DISKS[@]}"
		seeded-io check "$TMP/image" 1 "${SPAN[@]}"
		meshraid assemble "$ARRAY"
		holds 1
		meshraid set "$ARRAY" max-recovery-rate=0
		meshraid grow "$ARRAY" --mesh 2x3 "${DISKS[@]:4}" --force --wait
		shows '[.state, .size_bytes]' "[\"healthy\",$((22 << 20))]"
		holds 1
		meshraid stop "$ARRAY"
		disk all wipe
	done
}

run_case "an older array grows once all its members have" larger_members
run_case "the format's limit is named" up_to_the_limit
run_case "what cannot be done is refused, and nothing is written" refusals
for chunk in $(pick 1M '4K 64K 1M'); do
	run_case "every command works in the middle of a reshape, with chunks of $chunk" midway "$chunk"
done
run_case "a reshape that has moved nothing does without its new members" without_new_members
run_case "the monitor ends a reshape, and uses disks from before it" from_the_past
run_case "the power may fail while the shape changes" power_cut
finish
