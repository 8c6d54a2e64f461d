# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Which cases there are. Each is: usual or full, its name, its title and its command.

# The guest's half of each boot is the function of that name in tests/boot/guest.
# The disks d0 to d8 hold a 3x3 array, and t0 to t2 another of the same name.
data_arrays() {
	blank_disks 48M d{0..8} t{0..2}
	boot create '' d{0..8} t{0..2}
	[[ -z ${MESHRAID_FULL-} ]] ||
		boot shuffled '' d7 t2 d2 scsi:d5 d0 t0 d8 scsi:d1 d4 d6 t1 d3
	boot late_row modprobe.blacklist=virtio_scsi d2 t2 d0 d1 scsi:d{5..3} d{8..6} t0 t1
	boot three_gone '' d8 d7 d6 d5 d4 d2 t{0..2}
	boot replugged '' scsi:d0 d{1..8} t{0..2}
}

strangers() {
	blank_disks 48M t{0..2}
	boot strangers '' b{0..2} r0 t{0..2}
}

# usual_for KIND USUAL_KIND...
usual_for() {
	[[ " ${*:2} " == *" $1 "* ]] && echo usual || echo full
}

# each_initramfs_case ACTION KIND
each_initramfs_case() {
	local action=$1 kind=$2 tools=initramfs-tools

	"$action" "$(usual_for "$kind" $tools dracut)" "$kind/resume" \
		"the resume comes before the root array starts" resumes "$kind"
	"$action" "$(usual_for "$kind" dracut-plain)" "$kind/swap-on-array" \
		"an image on an array is passed over" swap_on_array "$kind"
	"$action" "$(usual_for "$kind" $tools)" "$kind/new-id" \
		"a new machine ID boots, after a stop and after a crash" new_id "$kind"
	"$action" "$(usual_for "$kind" dracut)" "$kind/search" \
		"a degraded root on LVM is found among other hosts' arrays" search "$kind"
	"$action" "$(usual_for "$kind" $tools)" "$kind/search-encrypted" \
		"so is a root on LVM on LUKS" search_encrypted "$kind"
	"$action" full "$kind/ambiguous" \
		"of two arrays with the root's name, none is taken unasked" ambiguous "$kind"
	"$action" "$(usual_for "$kind" dracut)" "$kind/whole" \
		"a whole root array starts, and another host's does not" whole "$kind"
	"$action" "$(usual_for "$kind" dracut-plain)" "$kind/degraded" \
		"a root array that lacks a member starts" degraded "$kind"
	"$action" "$(usual_for "$kind" dracut-plain)" "$kind/late-disk" \
		"a late member is waited for" late_disk "$kind"
	"$action" full "$kind/encrypted" "LVM on LUKS on a degraded array" encrypted "$kind"
	"$action" full "$kind/usr" "/usr on a degraded array" separate_usr "$kind"
}

each_clock_case() {
	local action=$1 kind=initramfs-tools delay

	for delay in 1 15 29 35 60; do
		"$action" "$(usual_for $delay 15)" "$kind/rootdelay-$delay" \
			"a degraded root array boots" degraded $kind "rootdelay=$delay"
	done
	"$action" usual "$kind/rootdelay-encrypted" "so does LVM on LUKS on one, with rootdelay=35" \
		encrypted $kind rootdelay=35
	"$action" full "$kind/rootdelay-late" "a late member is waited for even after rootdelay=31" \
		late_disk $kind rootdelay=31
	"$action" usual "$kind/no-resume-device" "a missing resume device leaves time for /usr" \
		separate_usr $kind resume=/dev/sdz
	"$action" full dracut-plain/short-retry "rd.retry= does not cut the wait short" \
		degraded dracut-plain rd.retry=3
}

# each_case ACTION: the longest come first.
each_case() {
	local kind

	"$1" usual system/arrays \
		"arrays are made, stay stopped, and mount with disks shuffled, late, gone and back" \
		data_arrays
	"$1" usual hostonly/systemd "dracut's image of this host, with a late disk and degraded" \
		hostonly hostonly
	"$1" full hostonly/plain "the same without systemd" \
		hostonly hostonly-plain "$WITHOUT_SYSTEMD"
	"$1" usual system/strangers \
		"another host's array, too few members, and an old md signature" strangers
	each_clock_case "$1"
	for kind in initramfs-tools dracut dracut-plain; do
		each_initramfs_case "$1" $kind
	done
}
