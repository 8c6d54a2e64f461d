# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
#
# A sparse zvol on OpenZFS RAID-Z3 as a contender. Its blocks are large, since
# those of the default size would spend half of the disks on parity and padding.

ZVOL_BLOCK=128K

zfs_running=''

# Only writing makes a zvol's space used. Sequential jobs stay within what is written here.
fill_zvol() {
	dd if=/dev/zero of="$VOLUME" bs=1M seek="$offset_mib" count="$file_mib" oflag=direct \
		status=none
	zpool sync "$PREFIX"
}

start_zfs() {
	local before=(/dev/zd*) device tries=600

	modprobe zfs
	zpool create -f -o ashift=12 -o cachefile=none -O compression=off -m none "$PREFIX" raidz3 \
		"${members[@]}"
	zfs_running=yes
	zfs create -s -b $ZVOL_BLOCK -V "$((data_mib * data_members))M" "$PREFIX/volume"
	export VOLUME=''
	until [[ -b $VOLUME ]]; do
		((tries--)) || die "the zvol did not appear"
		sleep 0.1
		for device in /dev/zd*; do
			[[ " ${before[*]} " == *" $device "* ]] || VOLUME=$device
		done
	done
	[[ -z $format_option ]] || fill_zvol
}

stop_zfs() {
	[[ -z $zfs_running ]] || zpool destroy "$PREFIX"
	zfs_running=''
}
