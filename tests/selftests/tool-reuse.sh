#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# Members and other programs: they look taken, and one that was taken anyway is not trusted.

. "${0%/*}/lib/tool.sh"

export MDADM_NO_UDEV=1

stopped() {
	created 3x2
	meshraid stop vol
}

# mirror_on DEVICE METADATA: md writes in the volume's data, and leaves both superblocks.
mirror_on() {
	local offset

	modprobe raid1
	mdadm --create /dev/md0 --quiet --run --level 1 --raid-devices 2 --metadata "$2" "$1" missing
	offset=$(</sys/block/md0/md/rd0/offset)
	dd if=/dev/urandom of=/dev/md0 bs=512 seek=$((DATA - offset)) count=64 oflag=direct status=none
	mdadm --stop --quiet /dev/md0
}

look_taken() {
	stopped
	disk all reset
	expect_match "$(wipefs "${DISKS[0]}")" PMBR
	refuse mkfs.xfs "${DISKS[0]}"
	expect_match "$OUTPUT" 'partition table'
	refuse pvcreate "${DISKS[0]}" </dev/null
	refuse mdadm --create /dev/md0 --level 1 --raid-devices 2 "${DISKS[0]}" missing <<<n
	expect_match "$OUTPUT" 'partition table exists.*Continue creating array'
	expect_no_writes

	modprobe loop
	LOOP=$(losetup --find --show --partscan "${DISKS[0]}")
	defer losetup --detach "$LOOP"
	expect_eq "$(lsblk -no TYPE "$LOOP")" loop "what the kernel makes of the table"
}

passed_over() {
	disk all reset
	tool 0 assemble vol
	says "passing over ${DISKS[0]}: it has left its array, and now holds $1" 'with 5 of 6'
	holds 1
	untouched 1 add vol "${DISKS[0]}"
	expect_no_writes 0
}

taken_by_md() {
	stopped
	mirror_on "${DISKS[0]}" "$1"
	tool 1 probe "${DISKS[0]}"
	tool 0 extract --no-verify --output "$TMP/volume" "${DISKS[@]}"
	seeded-io check "$TMP/volume" 1 "${SPAN[@]}"
	passed_over 'a signature \(linux_raid_member'
}

# As under plain dm-crypt, which has no signature.
scribble() {
	disk "$1" corrupt 0 256
}

taken_without_a_signature() {
	stopped
	scribble 0
	disk 0 corrupt $DATA 64
	passed_over 'unknown data'
}

all_scribbled_on() {
	stopped
	disk all corrupt 0 256
	untouched 1 assemble vol
	says "'assemble --force' uses it"
	tool 0 assemble vol --force
	says 'cannot do without it' 'with 6 of 6'
	holds 1
	tool 0 stop vol
	tool 0 assemble vol
	expect_eq "$OUTPUT" 'Started /dev/mapper/vol with 6 of 6 members.'
}

# enlarged_onto_md before|after: when md wrote there, as against the member's last superblock.
enlarged_onto_md() {
	local short=/dev/mapper/short

	make_disks 4 32M
	dmsetup create short --table "0 32768 linear ${DISKS[0]} 0"
	make_disks 1 32M
	[[ $1 == after ]] || mirror_on "${DISKS[4]}" 1.0
	[[ $1 == after ]] || wait_until is_later_than $EPOCHSECONDS
	meshraid create vol --mesh 2x2 --chunk 16K --assume-zeroed $short "${DISKS[@]:1:3}"
	put 1
	[[ $1 == before ]] || mirror_on "${DISKS[4]}" 1.0
	dd if="${DISKS[4]}" of="${DISKS[0]}" bs=64K skip=511 seek=511 oflag=direct status=none
	dmsetup reload short --table "0 65536 linear ${DISKS[0]} 0"
	dmsetup resume short
	expect_match "$(wipefs $short)" linux_raid_member

	meshraid fail vol D0
	meshraid remove vol D0
	tool 0 add vol $short
	says "$2 D0"
	meshraid wait vol
	expect_eq "$(wipefs --noheadings --output TYPE $short)" PMBR "what wipefs finds"
	fail_members 1,2
	holds 1
}

is_later_than() {
	((EPOCHSECONDS > $1))
}

run_case "wipefs, mkfs.xfs, pvcreate and mdadm see that a member is taken" look_taken
run_case "a member that md has used is passed over" taken_by_md 1.2
run_case "also with md's superblock at its end" taken_by_md 1.0
if [[ $(pick no yes) == yes ]]; then
	run_case "or in md's first format" taken_by_md 0.90
fi
run_case "so is one that was overwritten with no signature" taken_without_a_signature
run_case "if the array is lost without such members, --force uses them" all_scribbled_on
run_case "an old md superblock at the end of an enlarged member is erased" \
	enlarged_onto_md before 'is back as'
run_case "if md may have used it since, it is rebuilt" enlarged_onto_md after 'being rebuilt as'
finish
