#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --mixed-disks 20
#
# Arrays on the kernel's NVMe, virtio-scsi, AHCI and USB drivers. scripts/lib/mixed-disks.sh
# describes the disks.

. "${0%/*}/lib/mesh.sh"

# Each row and each column of the mesh mixes drivers. The last disk is the spare.
KINDS=(nvme-short scsi-fua sata-cache usb-bulk nvme-pi scsi-short scsi-512e sata-plain nvme-4kn usb-uas)
STRIPES=$(pick 8 128)
REQUESTS=$(pick 60 3000)
declare -A NAME=()

# find_disk KIND: sets its NAME. The USB bridge, not the disk behind it, has the serial number.
find_disk() {
	local disk file

	for disk in /sys/block/{nvme,sd}*; do
		for file in "$disk"/device/{serial,vpd_pg80,../../../../serial}; do
			[[ -e $file && -b /dev/${disk##*/} ]] || continue
			# Null bytes are dropped, with a warning.
			{ [[ $(<"$file") == *"$1"* ]] || continue; } 2>/dev/null
			NAME[$1]=${disk##*/}
			return 0
		done
	done
	return 1
}

# use_disks KIND...: makes them blank, and the members.
use_disks() {
	local kind

	MEMBERS=()
	for kind; do
		wait_until find_disk "$kind"
		MEMBERS+=("/dev/${NAME[$kind]}")
	done
	for kind; do
		seeded-io write "/dev/${NAME[$kind]}" 0 --length 4M --block 1M
	done
}

# has KIND ATTRIBUTE VALUE
has() {
	expect_eq "$(<"/sys/block/${NAME[$1]}/$2")" "$3" "$2 of $1"
}

# unplug KIND: notes its SCSI host in PLACE.
unplug() {
	local device

	device=$(readlink -f "/sys/block/${NAME[$1]}/device")
	case $1 in
	nvme-*) echo 1 >"$device/device/remove" ;;
	usb-*) echo 0 >"$device/../../../../authorized" ;;
	*) echo 1 >"$device/delete" ;;
	esac
	PLACE[$1]=${device%/target*}
}

# replug KIND INDEX: the disk comes back under another name, since the array holds the old one.
replug() {
	case $1 in
	nvme-*) echo 1 >/sys/bus/pci/rescan ;;
	usb-*) echo 1 >"${PLACE[$1]%/*/*}/authorized" ;;
	*) echo '- - -' >"${PLACE[$1]}/scsi_host/${PLACE[$1]##*/}/scan" ;;
	esac
	wait_until find_disk "$1"
	MEMBERS[$2]=/dev/${NAME[$1]}
}

# synced LAYOUT SHAPE DATA_MEMBERS [OPTION...]
synced() {
	make_array "$1" "$2" 128 $((128 * STRIPES * $3)) "${@:4}"
	defer stop_array
	wait_idle
	seeded-io write "$VOL" 1 --block 1M
}

all_kinds_are_here() {
	local kind

	for kind in "${KINDS[@]}"; do
		wait_until find_disk "$kind"
	done
	has nvme-short queue/max_hw_sectors_kb 16
	has nvme-4kn queue/logical_block_size 4096
	has nvme-4kn queue/io_poll 1
	has nvme-pi integrity/format T10-DIF-TYPE1-CRC
	has nvme-pi integrity/read_verify 1
	has scsi-fua queue/fua 1
	has scsi-512e queue/fua 0
	has scsi-512e queue/write_cache 'write back'
	has scsi-512e queue/physical_block_size 4096
	has scsi-short queue/max_sectors_kb 8
	has scsi-short queue/write_cache 'write through'
	has sata-cache queue/write_cache 'write back'
	has sata-plain queue/write_cache 'write through'
}

# A request that spans chunks is split, and device-mapper marks the rest of a polled one with
# a flag that means something else to NVMe. A volume is polled only if all its members can be.
polled() {
	use_disks nvme-short nvme-4kn nvme-pi
	synced raid5 3 2
	seeded-io check "$VOL" 1 --polled --block 128K
	seeded-io churn "$VOL" 1 --polled --block 256K --requests "$REQUESTS" --threads 2
	expect_status errors -
	expect_parity 1
	message fail 1
	seeded-io write "$VOL" 2 --polled
	seeded-io check "$VOL" 2 --polled
	expect_status health ADA
}

# Linux 6.1 marks every polled bio as one that may not wait, which the volume does not offer.
polling_is_refused() {
	use_disks nvme-short nvme-4kn nvme-pi
	synced raid5 3 2
	refuse seeded-io write "$VOL" 2 --polled
	expect_match "$OUTPUT" 'Operation not supported'
	expect_status errors -
	seeded-io check "$VOL" 1 --uring
}

mixed() {
	local -A PLACE=()
	local policy spare

	use_disks "${KINDS[@]}"
	spare=${MEMBERS[9]}
	unset 'MEMBERS[9]'
	synced raid5 3x3 4
	for policy in bitmap journal; do
		reload_array consistency $policy
		seeded-io write "$VOL" 1 --fua
		seeded-io churn "$VOL" 1 --uring --block 256K --requests "$REQUESTS"
	done
	expect_clean_check
	expect_status errors -

	# One disk of each driver goes while it is in use.
	start_churn --uring
	unplug nvme-short
	unplug scsi-fua
	unplug sata-cache
	unplug usb-bulk
	wait_status health DDDDAAAAA
	stop_churn
	seeded-io write "$VOL" 2

	replug usb-bulk 3
	replug nvme-short 0
	replug scsi-fua 1
	replug sata-cache 2
	reload_array
	wait_status health AAAAAAAAA
	expect_parity 2

	seeded-io write "$VOL" 1
	start_churn
	message fail 6
	MEMBERS[6]=$spare
	reload_array rebuild 6
	wait_status health AAAAAAAAA
	stop_churn
	expect_parity 1

	fail_members 4,5,7
	seeded-io check "$VOL" 1 --uring
}

modprobe nvme poll_queues=1
modprobe -a xhci_pci usb_storage uas sd_mod virtio_scsi ahci

run_case "the guest has every kind of disk" all_kinds_are_here
if [[ $(uname -r) == 6.1.* ]]; then
	run_case "polled I/O is refused, and harms nothing" polling_is_refused
else
	run_case "polled I/O through io_uring on NVMe, whole and degraded" polled
fi
run_case "a mix of drivers serves, loses a disk of each, and is rebuilt" mixed
finish
