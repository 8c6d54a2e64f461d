#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# extract gives what the module gives, and writes nothing.

. "${0%/*}/lib/tool.sh"

# same_as_module STATUS DEVICE...: sets EXTRACTED to what extract said.
same_as_module() {
	rm -f "$TMP/out"
	untouched "$1" extract --output "$TMP/out" "${@:2}"
	EXTRACTED=$OUTPUT
	untouched 0 assemble vol --readonly "${@:2}"
	(($1)) || cmp "$TMP/out" "$VOL"
}

# crash: cuts the power, so that what was only written in place is gone.
crash() {
	disk all tear drop
	disk all off
	meshraid stop vol
	disk all on
}

# degraded LAYOUT SHAPE CHUNK STRIPES DISK...: with only these disks.
degraded() {
	local left=("${@:5}")

	filled "${@:1:4}"
	stop_array
	same_as_module 0 "${left[@]/#//dev/mapper/td}"
	seeded-io check "$TMP/out" 1
}

crashed() {
	small_array
	seeded-io write "$VOL" 2 --offset 100K --length 300K --block 12K --fua --no-flush
	crash
	same_as_module 0 /dev/mapper/td{2,4,5,6,7,8}
	seeded-io check "$TMP/out" 2 --offset 100K --length 300K
	seeded-io check "$TMP/out" 1 --offset 400K

	# That came from the journal: in place there is still the old data.
	dd if="${DISKS[4]}" of="$TMP/in-place" iflag=direct skip=$DATA count=64 status=none
	refuse cmp -n 32K -i 0:96K "$TMP/in-place" "$TMP/out"
}

has_writes_in_flight() {
	local writes

	read -r _ writes <"/sys/dev/block/$(number_of "$VOL")/inflight"
	((writes >= $1))
}

# The most extents in a record of disk 0, whose ring has only had whole chunks of 64 KiB.
most_extents() {
	local at=$((4 << 20)) extents most=0

	while extents=$(od -An -tu4 -j $((at + 132)) -N 4 "${DISKS[0]}") && ((extents)); do
		at=$((at + 4096 + extents * 65536))
		most=$((extents > most ? extents : most))
	done
	echo $most
}

# While one batch waits for disk 0, all other writes gather for the next.
long_record() {
	local writers=() writer stripe

	make_disks 9 1G
	make_array raid5 3x3 128 16384 nosync
	seeded-io write "$VOL" 1 --length 256K
	disk 0 hang
	for stripe in {0..31}; do
		seeded-io write "$VOL" 2 --offset $((stripe * 256))K --length 256K --fua &
		writers+=($!)
	done
	wait_until has_writes_in_flight 32
	disk 0 ok
	for writer in "${writers[@]}"; do
		wait "$writer"
	done
	crash
	expect "$(most_extents) > 10"
	same_as_module 0 /dev/mapper/td{2,4,5,6,7,8}
	seeded-io check "$TMP/out" 2
	stop_array
	start_array
	wait_idle
	STRIPES=32 DATA=${STATUS[data_offset]} expect_parity 2
}

# Sets RANGES to what the module cannot read, in extract's words.
module_errors() {
	refuse seeded-io check "$VOL" "$@"
	says 'wrong=0 '
	RANGES=$(sed -En 's/^error ([0-9]+) ([0-9]+)/cannot decode sector \1, \2 sectors/p' <<<"$OUTPUT")
	expect_eq "$(grep '^cannot decode' <<<"$EXTRACTED")" "$RANGES" "the list"
}

crashed_with_a_bitmap() {
	small_array consistency bitmap
	seeded-io write "$VOL" 1 --length 4K --no-flush
	crash
	same_as_module 0 "${DISKS[@]:1}"
	seeded-io write "${DISKS[2]}" 2 --offset $((DATA / 2 + 8))K --length 4K
	same_as_module 1 "${DISKS[@]:1}"
	module_errors 1
	stop_array

	untouched 1 assemble vol "${DISKS[@]:1}"
	says '--force starts it, and .* lost ranges'
	tool 0 assemble vol --force "${DISKS[@]:1}"
	says 'has lost ranges'
	tool 0 wait vol
	stop_array
	same_as_module 1 "${DISKS[@]:1}"
	module_errors 1
}

bad_sectors() {
	small_array
	stop_array
	disk 0,1,3,4 bad $((DATA + 8)) 8
	disk 0 bad $((DATA + 32)) 8
	same_as_module 1 "${DISKS[@]}"
	module_errors 1
	seeded-io check "$TMP/out" 0 --offset 4K --length 4K
	seeded-io check "$TMP/out" 1 --offset 8K --length 28K
}

mid_rebuild() {
	filled raid5 3 64 128
	fail_members 1
	replace_members 1
	reload_array "${REBUILD[@]}" max_recovery_rate 1
	wait_until has_begun
	stop_array
	same_as_module 0 "${MEMBERS[@]}"
	seeded-io check "$TMP/out" 1
}

stale_member() {
	small_array
	fail_members 0
	seeded-io write "$VOL" 2
	stop_array
	same_as_module 0 "${DISKS[@]}"
	expect_match "$EXTRACTED" 'passing over /dev/mapper/td0: it lacks writes'
	seeded-io check "$TMP/out" 2
}

too_few() {
	small_array
	stop_array
	untouched 1 extract --output "$TMP/out" /dev/mapper/td{1,4,7,8}
	says 'only a part' 'cannot decode sector 0, 64 sectors' '512 KiB of 1 MiB could not'
	seeded-io check "$TMP/out" 1 --offset 32K --length 32K
}

images_without_root() {
	local i before

	filled raid5 2x2 64 16
	stop_array
	chmod 755 "$SCRATCH"
	chmod 777 "$TMP"
	cd "$TMP"
	for i in 1 2; do
		dd if="${DISKS[i]}" of="$i.img" iflag=direct bs=1M count=5 conv=sparse status=none
	done
	chmod 444 ./*.img
	before=$(stat -c '%s %y' ./*.img)
	as_nobody meshraid extract --output out 2.img 1.img
	seeded-io check out 1
	as_nobody meshraid extract --output - 1.img | cmp - out
	OUTPUT=$(as_nobody meshraid examine --json 2.img)
	json_is '.devices[0] | [.kind, .index, .shape, .condition]' '["member",2,"2x2","clean"]'

	tool 1 extract --output out 1.img
	says 'out exists; --force'
	tool 1 extract --force --output ./1.img 1.img
	says 'holds the input'
	tool 1 extract --force --output 2.img 1.img
	says 'is a member of an array'
	echo precious >small
	refuse env --ignore-signal=XFSZ prlimit --fsize=4096 meshraid extract --force --output small 1.img
	says 'small cannot hold'
	expect_eq "$(<small)" precious
	tool 1 extract --output /dev/full 1.img
	says 'No space left'
	expect_eq "$(stat -c '%s %y' ./*.img)" "$before" "the images' sizes and times"
	on_terminal screen extract --force --output out 1.img
	OUTPUT=$(<screen)
	says 'extract \[[#.]+\]'
}

run_case "raid4 without a row and a column" degraded raid4 3x3 64 8 8 7 5 4
run_case "raid5 in three dimensions without seven members" degraded raid5 2x2x3 8 30 {7..11}
run_case "after a crash, without three members, through the journal" crashed
run_case "the same with a record of more than 640 KiB, which a start replays too" long_record
run_case "after a crash with a bitmap, what is in doubt is listed" crashed_with_a_bitmap
run_case "bad sectors are decoded, or else listed" bad_sectors
run_case "a half-rebuilt member is used only as far as it is right" mid_rebuild
run_case "a stale member is not read" stale_member
run_case "too few members give what they can" too_few
run_case "images, without root; no input is ever the output" images_without_root
finish
