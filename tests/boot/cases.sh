# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
#
# Boots of a small root. Each function takes the kind of initramfs, and finds these disks:
#
#   r0-r2  the array "root"                  b0-b2  another host's, also named "root"
#   l0-l2  "pool", with LVM: root and swap   c0-c2  "vault", with LUKS, and LVM in that
#   u0-u2  "usr", the /usr of "slash"        slash, swap  plain disks
#
# The images were built before those arrays. The trees knows-* hold what a later one would know.

# Where the length of the wait is not the point.
BRIEF=rd.meshraid.wait=2

# What dracut must omit from an image that is to have no systemd.
WITHOUT_SYSTEMD='systemd systemd-initrd dracut-systemd'

root_on() {
	echo "root=UUID=$(<"$SAVED/$1.uuid")"
}

change_machine_id() {
	mkdir -p "$WORK/new-id/etc"
	tr -d - </proc/sys/kernel/random/uuid >"$WORK/new-id/etc/machine-id"
}

whole() {
	use_image "$1"
	serves root:AAA "$(root_on root)" b{0..2} r{0..2}
	expect_unchanged b{0..2}
}

degraded() {
	use_image "$1"
	serves root:A-A "root=/dev/mapper/root ${2-$BRIEF}" r2 r0
}

late_disk() {
	use_image "$1"
	serves root:AAA "root=/dev/mapper/root ${2-}" r0 late:r1 r2
}

encrypted() {
	use_image "$1" crypttab
	serves vault:-AA "root=/dev/mapper/inner-root rd.auto $BRIEF ${2-}" c1 c2
}

separate_usr() {
	use_image "$1" knows-usr
	serves usr:AA- "$(root_on slash) $BRIEF ${2-}" slash u0 u1
}

# First after a stop, then after a crash.
new_id() {
	for _ in 1 2; do
		change_machine_id
		use_image "$1" knows-root "$WORK/new-id"
		serves root:AAA root=/dev/mapper/root b{0..2} r{0..2}
	done
	expect_unchanged b{0..2}
}

search() {
	change_machine_id
	use_image "$1" "$WORK/new-id"
	serves pool:AA- "$(root_on pool) rd.auto $BRIEF" b{0..2} l0 l1
	expect_unchanged b{0..2}
}

search_encrypted() {
	change_machine_id
	use_image "$1" "$WORK/new-id" crypttab
	serves vault:AAA "root=/dev/mapper/inner-root rd.auto $BRIEF" b{0..2} c{0..2}
	expect_unchanged b{0..2}
}

# Two arrays of other hosts have the name, and only the administrator can choose.
ambiguous() {
	local uuid

	change_machine_id
	use_image "$1" "$WORK/new-id"
	boot_small serves "root=/dev/mapper/root $BRIEF" b{0..2} r{0..2} || true
	grep 'may be on .* boot with rd.meshraid.uuid' "$WORK/console"
	expect_unchanged {b,r}{0..2}
	uuid=$(<"$SAVED/knows-root/etc/meshraid/arrays")
	serves root:AAA "root=/dev/mapper/root rd.meshraid.uuid=$uuid" b{0..2} r{0..2}
	expect_unchanged b{0..2}
}

# The swap disk is late for the resume, so an array that did not wait would start first.
resumes() {
	local arguments='root=/dev/mapper/root arrays=root:AAA resume=/dev/sda'

	use_image "$1"
	boot_small hibernates "$arguments" r{0..2} late:swap
	[[ $(tail -n 1 "$WORK/report") == hibernating* ]]
	boot_small hibernates "$arguments" r{0..2} late:swap
	grep '^passed hibernates' "$WORK/report"
	! grep 'Started /dev/mapper' "$WORK/console" || die "an array started before the resume"
}

swap_on_array() {
	local arguments='root=/dev/mapper/vg-root arrays=pool:AAA resume=/dev/mapper/vg-swap rd.auto'

	use_image "$1" knows-pool
	boot_small hibernates "$arguments" l{0..2}
	[[ $(tail -n 1 "$WORK/report") == hibernating* ]]
	use_image "$1"
	boot_small passes_over_image "$arguments $BRIEF" l{0..2}
	grep '^passed passes_over_image' "$WORK/report"
}

# hostonly NAME [MODULES]: the guest builds an image without those modules of dracut's.
hostonly() {
	local omitted="${2-} lvm crypt"

	blank_disks 160M out
	boot make_hostonly_image "omit=${omitted// /,}" r{0..2} out
	tar -C "$WORK" -xf "$WORK/out"
	mv "$WORK/image" "$IMAGES/$1"
	late_disk "$1"
	change_machine_id
	use_image "$1" "$WORK/new-id"
	serves root:A-A "root=/dev/mapper/root $BRIEF" b{0..2} r2 r0
	expect_unchanged b{0..2}
}
