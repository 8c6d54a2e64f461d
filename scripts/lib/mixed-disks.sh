# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Ten disks of as many kinds, for scripts/vm --mixed-disks. The guest loads their drivers
# itself, and tells them apart by their serial numbers.

# add_mixed_disk SERIAL DEVICE: $image and $megabytes are the caller's.
# shellcheck disable=SC2154
add_mixed_disk() {
	truncate -s "${megabytes}M" "$image-$1"
	machine+=(-drive "file=${image//,/,,}-$1,format=raw,if=none,cache=unsafe,id=$1")
	machine+=(-device "$2,drive=$1")
}

# add_nvme_disk SERIAL CONTROLLER_OPTIONS NAMESPACE_OPTIONS
add_nvme_disk() {
	machine+=(-device "nvme,id=$1-bus,serial=$1,$2")
	add_mixed_disk "$1" "nvme-ns,bus=$1-bus,$3"
}

# add_mixed_disks FILE_PREFIX MEGABYTES
add_mixed_disks() {
	local image=$1 megabytes=$2 native=logical_block_size=4096,physical_block_size=4096

	add_nvme_disk nvme-short mdts=2 logical_block_size=512
	add_nvme_disk nvme-4kn mdts=7 "$native"
	add_nvme_disk nvme-pi mdts=7 "$native,ms=8,pi=1"

	machine+=(-device 'virtio-scsi-pci,id=scsi')
	add_mixed_disk scsi-fua "scsi-hd,bus=scsi.0,serial=scsi-fua,$native,dpofua=on"
	add_mixed_disk scsi-512e scsi-hd,bus=scsi.0,serial=scsi-512e,physical_block_size=4096,dpofua=off
	add_mixed_disk scsi-short scsi-hd,bus=scsi.0,serial=scsi-short,max_io_size=8192,write-cache=off

	machine+=(-device 'ich9-ahci,id=sata')
	add_mixed_disk sata-cache ide-hd,bus=sata.0,serial=sata-cache,write-cache=on
	add_mixed_disk sata-plain ide-hd,bus=sata.1,serial=sata-plain,write-cache=off

	machine+=(-device 'qemu-xhci,id=usb' -device 'usb-uas,bus=usb.0,id=uas')
	add_mixed_disk usb-uas scsi-hd,bus=uas.0,scsi-id=0,lun=0,serial=usb-uas
	add_mixed_disk usb-bulk usb-storage,bus=usb.0,serial=usb-bulk
}
