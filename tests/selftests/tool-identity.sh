#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# Changing an array's name and UUID, and disks that share a WWID.

. "${0%/*}/lib/tool.sh"

renamed() {
	created 2
	dmsetup create top --table "0 8 linear $VOL 0"
	untouched 1 rename vol top
	says 'exists already'
	untouched 2 rename vol 'my völ'
	tool 0 rename vol archive
	dmsetup remove --retry top
	ARRAY=archive VOL=/dev/mapper/archive
	crash
	tool 0 assemble --scan
	holds 1
}

# The copies are disks 4 to 7. Their journal holds a write that is not in place.
copied() {
	local i

	make_disks 8 16M
	meshraid create vol --mesh 2x2 --chunk 16K "${DISKS[@]:0:4}"
	put 1
	seeded-io write "$VOL" 2 --length 16K --no-flush
	crash
	for i in {0..3}; do disk $((i + 4)) copy "td$i"; done
}

copy_is_whole() {
	ARRAY=copy
	expect_status health AAAA
	expect_status used $((576 * 2))
	seeded-io check /dev/mapper/copy 2 --length 16K
	seeded-io check /dev/mapper/copy 1 --offset 16K --length 560K
}

new_uuid() {
	local original

	copied
	untouched 1 assemble copy --new-uuid "${DISKS[@]}"
	says 'one is a copy'
	tool 0 assemble vol "${DISKS[@]:0:4}"
	read_status
	original=${STATUS[uuid]}
	tool 1 assemble copy --new-uuid "${DISKS[@]:0:4}"
	says 'in use'
	tool 0 assemble copy --new-uuid "${DISKS[@]:4}"
	copy_is_whole
	[[ ${STATUS[uuid]} != "$original" ]]
	tool 0 stop --all
	tool 0 assemble --scan
	says 'Started /dev/mapper/copy with 4' 'Started /dev/mapper/vol with 4'
}

# Each run is cut a little later than the one before, and starts from what that left.
new_uuid_with_cuts() {
	local writes step

	step=$(pick 13 1)
	copied
	for ((writes = 1; ; writes += step)); do
		disk 4,5,6,7 cut-after $writes
		meshraid assemble copy --new-uuid "${DISKS[@]:4}" &>"$TMP/said" || true
		grep -q 'partly changed' "$TMP/said" || break
		disk all on
	done
	expect "$writes > 20"
	disk all off
	[[ ! -e /dev/mapper/copy ]] || dmsetup remove --retry copy
	disk all on
	tool 0 assemble copy "${DISKS[@]:4}"
	copy_is_whole
}

# Two members have the newest generation, and two only the one before.
new_uuid_within_a_commit() {
	local i slot

	created 2x2
	meshraid stop vol
	for i in 2 3; do
		slot=$(($(generation_at $i $FIRST_SUPER) > $(generation_at $i $SECOND_SUPER) ?
			FIRST_SUPER : SECOND_SUPER))
		disk $i corrupt $slot 8
	done
	disk all tear drop
	disk all cut-after 11
	tool 1 assemble copy --new-uuid "${DISKS[@]}"
	disk all on
	tool 0 examine --json "${DISKS[@]}"
	json_is '[.devices[].uuid] | unique | length' 2
	tool 0 assemble copy --new-uuid "${DISKS[@]}"
	says 'with 4 of 4'
}

# generation_at DISK SECTOR
generation_at() {
	od -An -tu8 -j $(($2 * 512 + 352)) -N 8 "${DISKS[$1]}"
}

# scsi_disks PER_HOST_STORE: three with one WWID, in FOUND.
scsi_disks() {
	modprobe sd_mod
	modprobe scsi_debug add_host=3 "per_host_store=$1" vpd_use_hostno=0 dev_size_mb=16 delay=0
	defer wait_until rmmod scsi_debug
	wait_until find_scsi_disks
	expect_eq "$(cat "$SCSI_DEBUG"/adapter*/host*/target*/*/wwid | uniq | wc -l)" 1 "the WWIDs"
}

one_wwid() {
	scsi_disks 1
	make_disks 1 16M
	tool 0 create vol --mesh 2 "${FOUND[@]:0:2}"
	defer meshraid stop vol
	tool 0 add vol "${FOUND[2]}"
	says 'is a spare'
	tool 0 stop vol
	tool 0 create vol --mesh 2 --force "${FOUND[0]}" "${DISKS[0]}"
	tool 0 add vol --force "${FOUND[@]:1}"
	tool 0 stop vol
	tool 0 assemble --scan
	tool 0 status --json vol
	json_is '.arrays[0].spares | length' 2
}

one_disk() {
	scsi_disks 0
	make_disks 1 16M
	tool 1 create vol --mesh 2 --force "${FOUND[@]:0:2}"
	says 'are one disk'
	tool 0 create vol --mesh 2 "${FOUND[0]}" "${DISKS[0]}"
	defer meshraid stop vol
	tool 1 wipe --force "${FOUND[1]}"
	says 'in use'
	tool 0 examine --json "${DISKS[0]}"
	json_is '.devices[0].members[0].model | test("scsi_debug")' true
}

run_case "a new name lasts" renamed
run_case "a copy becomes an array of its own, beside the original" new_uuid
run_case "that can be cut short at any write, and run again" new_uuid_with_cuts
run_case "even if the copy was taken within a commit" new_uuid_within_a_commit
run_case "disks with one WWID are told apart by their content" one_wwid
run_case "but paths to one disk are not taken for two" one_disk
finish
