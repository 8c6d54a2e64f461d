#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --mixed-disks 20
#
# Disks of real drivers leave an idle array and come back, and the tool says which they are.

. "${0%/*}/lib/watch.sh"

# D0, D1, D3 and D4 are a fatal set, with a disk of each driver. The last is the spare.
KINDS=(nvme-short scsi-fua scsi-512e sata-cache usb-bulk nvme-pi sata-plain nvme-4kn usb-uas scsi-short)
declare -A NODE=() PARENT=()

all_are_here() {
	local LC_ALL=C disk file serial words

	NODE=()
	for disk in /sys/block/{nvme*n[0-9],sd*}; do
		[[ -b /dev/${disk##*/} ]] || continue
		serial=
		for file in "$disk"/device/{serial,vpd_pg80,../../../../serial}; do
			[[ ! -e $file ]] || { mapfile -d '' words <"$file" && serial+=${words[*]}; }
		done
		[[ ! $serial =~ (nvme|scsi|sata|usb)-(short|fua|512e|cache|bulk|pi|plain|4kn|uas) ]] ||
			NODE[${BASH_REMATCH[0]}]=/dev/${disk##*/}
	done
	((${#NODE[@]} == ${#KINDS[@]}))
}

sysfs_of() {
	readlink -f "/sys/block/${NODE[$1]##*/}/device"
}

pull() {
	local kind

	for kind; do
		PARENT[$kind]=$(sysfs_of "$kind")
		case $kind in
		nvme*) echo 1 >"${PARENT[$kind]}/device/remove" ;;
		usb*) echo 0 >"${PARENT[$kind]%/*/*/*/*}/authorized" ;;
		*) echo 1 >"${PARENT[$kind]}/delete" ;;
		esac
	done
}

plug_all() {
	local kind host

	for kind in "${!PARENT[@]}"; do
		host=${PARENT[$kind]%/target*}
		case $kind in
		nvme*) echo 1 >/sys/bus/pci/rescan ;;
		usb*) echo 1 >"${host%/*/*}/authorized" ;;
		*) echo '- - -' >"$host/scsi_host/${host##*/}/scan" ;;
		esac
	done
	PARENT=()
	wait_until all_are_here
}

# on_disks SHAPE KIND...
on_disks() {
	local kind devices=()

	for kind in "${@:2}"; do
		devices+=("${NODE[$kind]}")
	done
	defer plug_all
	meshraid create vol --mesh "$1" --chunk 16K --force "${devices[@]}"
	defer meshraid stop vol
	put 1
	cycle_array
}

fatal_set() {
	local generation

	on_disks 3x3 "${KINDS[@]:0:9}"
	tool 0 status --json
	json_is '[.arrays[0].members[].serial]' "$(jq -cn '$ARGS.positional' --args "${KINDS[@]:0:9}")"
	json_is '[.arrays[0].members[0,1,3].model]' '["QEMU NVMe Ctrl","QEMU QEMU HARDDISK","QEMU HARDDISK"]'
	watching
	read_status
	generation=${STATUS[generation]}
	pull nvme-short scsi-fua sata-cache usb-bulk
	tool 4 status
	says '^vol: failed' 'D3 is unplugged' 'D3 +QEMU HARDDISK, serial sata-cache'
	hears 'array-failed: .*D0 is .*nvme-short.*D4 is .*usb-bulk'
	expect_status generation "$generation"
	plug_all
	hears array-healthy
	expect_status health AAAAAAAAA
	holds 1
}

# No disk is enough by itself, and yet each has a command of its own.
added_after_a_failure() {
	local kind kinds=(scsi-fua scsi-512e scsi-short)

	on_disks 3 "${kinds[@]}"
	pull "${kinds[@]}"
	refuse put 1
	expect_status action failed
	plug_all
	for kind in "${kinds[@]}"; do
		tool 0 add vol "${NODE[$kind]}"
	done
	wait_status health AAA
	holds 1
	put 2
}

spare_takes_over() {
	on_disks 2x2 "${KINDS[@]:0:4}"
	tool 0 add vol --force "${NODE[scsi-short]}" "${NODE[sata-plain]}"
	printf '#!/bin/sh\nenv >%s/%s\n' "$TMP" "\$MESHRAID_EVENT" >"$TMP/alert"
	chmod +x "$TMP/alert"
	watching --alert "$TMP/alert"
	pull sata-plain
	hears 'spare-failed: .*unplugged.*serial sata-plain'
	echo offline >"$(sysfs_of scsi-fua)/state"
	tool 3 status --prometheus
	says 'meshraid_tolerance[^ ]* 2' 'meshraid_failed_spares[^ ]* 1' 'member="1",model="[^"]*",serial="scsi-fua"'
	hears 'spare-used: .*to pull is .*scsi-fua; D1 is .*scsi-short'
	grep -x MESHRAID_SERIAL=scsi-fua "$TMP/member-failed"
	hears array-healthy
	tool 0 remove vol D1
	says 'former D1, .*scsi-fua.* can be unplugged'
	tool 0 status
	says 'To be pulled: .*scsi-fua' 'FAILED spare: .*sata-plain'
	pull scsi-fua
	shows .disks_to_pull '[]'
	plug_all
	wait_until shows '[.spare_disks[] | .serial, .state]' '["sata-plain","ready"]'
	holds 1
}

# No emulated device has an enclosure, so the disk's directory is covered by a copy that has one.
put_in_bay() {
	local device bay=$TMP/enclosure/0:0:9:0/$2

	device=$(sysfs_of "$1")
	mkdir -p "$bay" "$TMP/$1"
	echo 0x500304800 >"$bay/../id"
	echo 0 >"$bay/locate"
	cat "$device/vpd_pg80" >"$TMP/$1/vpd_pg80"
	printf 'a"b\\c, +%%\n\e[2J\xff\n' >"$TMP/$1/model"
	echo naa.5000c500 >"$TMP/$1/wwid"
	ln -s "$bay" "$TMP/$1/enclosure_device:$2"
	mkdir "$TMP/$1/block"
	mount --bind "$device/block" "$TMP/$1/block"
	mount --rbind "$TMP/$1" "$device"
	umount "$TMP/$1/block"
}

bays() {
	local device
	local plate='["a\"b\\c, +% ?[2J?","scsi-fua","naa.5000c500","0x500304800","Slot 04"]'

	device=$(sysfs_of scsi-fua)
	put_in_bay scsi-fua 'Slot 04'
	dmsetup create slice --table "0 36864 linear ${NODE[scsi-fua]} 2048"
	dd if=/dev/zero of=/dev/mapper/slice bs=4M count=1 conv=fsync status=none
	tool 0 create vol --mesh 3 --force --fault-layer /dev/mapper/slice "${NODE[sata-plain]}" "${NODE[scsi-short]}"
	defer plug_all
	defer meshraid stop vol
	umount -R "$device"
	pull scsi-fua
	shows '.members[0] | [.state, .model, .serial, .wwn, .enclosure, .slot]' "[\"failed\",${plate#[}"
	tool 0 remove vol D0
	dmsetup remove slice
	tool 0 stop vol
	tool 0 assemble vol "${NODE[sata-plain]}" "${NODE[scsi-short]}"
	tool 3 status --json
	json_is '.arrays[0].members[0] | [.model, .serial, .wwn, .enclosure, .slot]' "$plate"
	tool 3 status --prometheus
	says 'meshraid_member_info.*model="a\\"b\\\\c'
	[[ ${MESHRAID_FULL-} != 1 ]] || promtool check metrics <<<"$OUTPUT"

	tool 1 locate vol D0
	says 'enclosure of D0 .* is not connected'
	mkdir "$TMP/class"
	ln -s ../enclosure "$TMP/class/enclosure"
	unshare -m sh -ec "mount --bind $TMP/class /sys/class; mount --bind $TMP /mnt
		ln -sfn /mnt/enclosure $TMP/class/enclosure
		meshraid locate vol D0; cat /sys/class/enclosure/*/*/locate
		meshraid locate vol scsi-fua --off" >"$TMP/lit"
	expect_match "$(<"$TMP/lit")" $'Slot 04\\) is on.\n1\n.*is off'
	expect_eq "$(<"$TMP/enclosure/0:0:9:0/Slot 04/locate")" 0
	tool 1 locate vol D1
	says 'sata-plain\) has no bay'
}

modprobe nvme poll_queues=1
modprobe -a xhci_pci usb_storage uas sd_mod virtio_scsi ahci

# A case is a subshell, and its disks may come back under other names.
with_disks() {
	wait_until all_are_here
	"$@"
}

run_case "a fatal set is unplugged, recorded nowhere, and taken back" with_disks fatal_set
run_case "an offline disk gives way to a spare, and is listed until it is pulled" with_disks spare_takes_over
run_case "a disk that has gone keeps its nameplate, and its bay is lit" with_disks bays
[[ ${MESHRAID_FULL-} != 1 ]] ||
	run_case "an array that has failed goes on when its disks are added" with_disks added_after_a_failure
finish
