#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# create, table, stop and wipe.

. "${0%/*}/lib/tool.sh"

creates_and_stops() {
	make_disks 6 16M
	disk 2 corrupt 0 10240
	tool 0 create vol --mesh 3x2 --layout raid4 --consistency bitmap --block-size 4K "${DISKS[@]}"
	says 'Created /dev/mapper/vol: 22 MiB, 3x2 raid4, survives any 3'
	expect_eq "$(blockdev --getss "$VOL")" 4096
	put 1
	tool 0 wait vol
	expect_clean_check
	expect_status consistency bitmap
	expect_eq "$(dmsetup info -c --noheadings -o uuid vol)" "MESHRAID-${STATUS[uuid]}"
	tool 0 table vol
	expect_eq "$OUTPUT" "$(dmsetup table vol)"

	tool 0 stop "$VOL"
	[[ ! -e $VOL ]]
	tool 0 table vol
	dmsetup create vol --table "$OUTPUT"
	holds 1
}

line_for_dmsetup() {
	make_disks 3 16M
	untouched 0 table --mesh 3 --assume-zeroed "${DISKS[@]}"
	dmsetup create vol --table "$OUTPUT"
	put 1
	tool 0 status vol
}

# refused_last DEVICE REGEX...: as the last of four, after one that would be overwritten.
refused_last() {
	untouched 1 create vol --mesh 2x2 "${DISKS[@]:0:3}" "$1"
	says "${@:2}"
}

refuses_devices() {
	make_disks 4 16M
	make_disks 1 15M
	disk 0 corrupt 0 8
	refused_last "${DISKS[4]}" 'td4 is too small: it has 15 MiB, and a member needs 16 MiB'
	refused_last "/dev/mapper/../mapper/td1" 'td1 is listed twice, as D1 and D3'
	refused_last /dev/nothing 'cannot open /dev/nothing: No such file'
	refused_last /etc/passwd 'not a block device; attach it'
	refused_last "${DISKS[3]},${DISKS[4]}" 'not two paths to one disk'
	dmsetup create above --table "0 32768 linear ${DISKS[3]} 0"
	refused_last "${DISKS[3]}" 'td3 is in use: held by /dev/mapper/above'
	untouched 1 create above --mesh 2 "${DISKS[@]:0:2}"
	says 'above exists already'
	dmsetup create twin --table "0 32768 linear ${DISKS[3]} 0"
	untouched 1 create vol --mesh 2 /dev/mapper/{above,twin}
	says 'are one disk'
}

refuses_signatures() {
	make_disks 4 16M
	mkfs.ext4 -q -L photos -O ^has_journal "${DISKS[0]}"
	echo 'label: gpt' | sfdisk -q --no-reread --no-tell-kernel "${DISKS[1]}"
	mark_as_md 2
	untouched 1 create vol --mesh 2x2 "${DISKS[@]}"
	says "td0 holds a file system \(ext4, label 'photos'\); --force" \
		'td1 holds a partition table \(gpt\)' 'td2 holds a signature \(linux_raid_member\)'

	mkdir "$TMP/mnt"
	mount -o ro "${DISKS[0]}" "$TMP/mnt"
	untouched 1 create vol --force --mesh 2x2 "${DISKS[@]}"
	says "td0 is in use: mounted on $TMP/mnt"
	umount "$TMP/mnt"

	tool 0 create vol --force --mesh 2x2 "${DISKS[@]}"
	tool 0 stop vol
	expect_eq "$(wipefs --noheadings --output TYPE "${DISKS[@]}" | uniq)" PMBR "what wipefs finds"
	untouched 1 create other --mesh 2x2 "${DISKS[@]}"
	says "td3 is member D3 of the array 'vol' .*'meshraid assemble'"
}

stop_refuses_a_used_volume() {
	created 2
	dmsetup create above --table "0 8 linear $VOL 0"
	tool 1 stop vol
	says 'vol is in use: held by /dev/mapper/above'
	tool 1 stop above
	says 'not a meshraid array'
	tool 1 stop vool
	says "did you mean 'vol'"
}

# The one on top has the later name, so the other must wait for it.
stops_and_examines_all() {
	make_disks 4 24M
	created 2
	tool 0 create xtra --mesh 2 --force "$VOL" "${DISKS[2]}"
	tool 0 examine --scan --json
	json_is '[.devices[].name] | sort' '["vol","vol","xtra","xtra"]'
	tool 2 stop --all vol
	tool 0 stop --all
	says 'Stopped xtra.*Stopped vol'
}

drops_old_partitions() {
	local loop

	make_disks 1 16M
	modprobe loop
	truncate --size 16M "$TMP/image"
	echo ,, | sfdisk -q "$TMP/image"
	loop=$(losetup --find --show "$TMP/image")
	defer losetup --detach "$loop"
	addpart "$loop" 1 2048 8192
	[[ -e /sys/class/block/${loop##*/}p1 ]]
	tool 0 create vol --force --mesh 2 "$loop" "${DISKS[0]}"
	defer meshraid stop vol
	[[ ! -e /sys/class/block/${loop##*/}p1 ]]
}

wipes() {
	make_disks 3 16M
	created 2
	mkswap -q "${DISKS[2]}"
	tool 1 wipe "${DISKS[0]}"
	says 'in use'
	tool 0 stop vol
	untouched 1 wipe "${DISKS[@]}"
	says 'td2 holds a signature \(swap\)'
	tool 0 wipe "${DISKS[@]:0:2}"
	tool 0 wipe --force "${DISKS[2]}"
	disk 2 corrupt 0 2048
	untouched 1 wipe "${DISKS[2]}"
	says 'td2 is not a member, and holds something unknown'
	tool 0 wipe --force "${DISKS[2]}"
	tool 1 examine --json "${DISKS[@]}"
	json_is '[.devices[].kind]' '["blank","blank","blank"]'
}

wipe_spares_the_end() {
	make_disks 3 16M
	created 2
	tool 0 stop vol
	mark_as_md 1
	mark_as_md 2
	untouched 1 wipe "${DISKS[@]}"
	says 'td1 holds a signature \(linux_raid_member\)' 'td2 holds a signature'
	tool 0 wipe --force "${DISKS[@]}"
	expect_eq "$(wipefs "${DISKS[@]}")" '' "what wipefs finds"
}

other_names() {
	local in_use='twin is in use: it shares sectors with .*, which is held by /dev/mapper/vol'

	make_disks 4 16M
	created 2
	dmsetup create twin --table "0 32768 linear ${DISKS[0]} 0"
	tool 1 wipe --force /dev/mapper/twin
	says "$in_use"
	tool 1 create other --force --mesh 2 "${DISKS[2]}" /dev/mapper/twin
	says "$in_use"
	meshraid create other --mesh 2 --assume-zeroed "${DISKS[@]:2:2}"
	tool 1 add other --force /dev/mapper/twin
	says "$in_use"
	tool 0 fail vol 1
	holds 1
}

backing_file() {
	local loop

	make_disks 1 16M
	modprobe loop
	truncate --size 16M "$TMP/image"
	loop=$(losetup --find --show "$TMP/image")
	defer losetup --detach "$loop"
	meshraid create vol --mesh 2 --assume-zeroed "$loop" "${DISKS[0]}"
	defer meshraid stop vol
	tool 1 wipe --force "$TMP/image"
	says "shares sectors with $loop, which is held by /dev/mapper/vol"
	tool 0 examine "$TMP/image"
}

wipes_a_copy() {
	make_disks 4 16M
	created 2
	tool 0 stop vol
	untouched 0 assemble vol --readonly
	disk 2 copy td1
	untouched 1 wipe "${DISKS[2]}"
	says 'td2 may be D1 of the running array vol'
	tool 0 wipe --force "${DISKS[2]}"

	# A member that was replaced needs no force.
	tool 0 stop vol
	tool 0 assemble vol
	tool 0 fail vol 1
	tool 0 add vol "${DISKS[3]}"
	tool 0 wait vol
	tool 0 wipe "${DISKS[1]}"
}

two_paths() {
	make_disks 9 16M
	make_second_paths
	tool 0 create vol --mesh 3x3 --assume-zeroed "${PAIRS[@]}"
	wait_status paths AA,AA,AA,AA,AA,AA,AA,AA,AA
	put 1
	tool 0 stop vol
	tool 0 assemble vol
	tool 0 table vol
	says " $(number_of /dev/mapper/h4),$(number_of /dev/mapper/v4) "
	holds 1

	tool 0 stop vol
	tool 0 assemble vol /dev/mapper/h{0..8} /dev/mapper/v{0..7}
	tool 0 status vol
	says 'D8: path V \(-\) is absent'
	tool 0 add vol /dev/mapper/v8
	says 'another path to D8'
	wait_status paths AA,AA,AA,AA,AA,AA,AA,AA,AA
}

run_case "create syncs used disks, and table gives lines that dmsetup takes" creates_and_stops
run_case "table prints the line for a new array and writes nothing" line_for_dmsetup
run_case "create refuses unfit devices before any write" refuses_devices
run_case "create refuses signatures unless forced, and then erases them" refuses_signatures
run_case "stop refuses a volume that is in use" stop_refuses_a_used_volume
run_case "stop --all and examine --scan find every array" stops_and_examines_all
run_case "the partitions of an overwritten disk go" drops_old_partitions
run_case "wipe blanks members, and nothing else unless forced" wipes
run_case "wipe needs --force for a signature at the end of a disk" wipe_spares_the_end
run_case "a member is not overwritten under another name" other_names
run_case "nor is the file behind a member" backing_file
run_case "a copy of a working member is wiped only by force" wipes_a_copy
run_case "two paths are taken, paired again, and added late" two_paths
finish
