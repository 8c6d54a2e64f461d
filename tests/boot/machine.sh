# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# The host's side of a boot: the system, its initramfs images, the disks and QEMU.
# The caller sets WORK. Guests may run side by side, so each has a WORK of its own.

BOOT_LIMIT=900
TREE=$WORK/tree
IMAGES=$WORK/images
SAVED=$WORK/saved

# The tree has none of the host's disks in its /dev, and no /sys.
in_tree() {
	as_root unshare --pid --fork --mount-proc="$TREE/proc" chroot "$TREE" \
		env -i PATH=/usr/local/sbin:/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive "$@"
}

install_packages() {
	local here=$ROOT/tests/boot

	build_packages
	as_root cp -a "$BOOT_ROOT/tree" "$TREE"
	as_root cp "$WORK"/*.deb "$TREE/root"
	as_root cp "$here/guest" "$TREE/usr/local/sbin/boot-test"
	as_root install -D -t "$TREE/usr/local/lib/boot-test" "$here"/{guest-*.sh,small-init}
	in_tree boot-test prepare
	in_tree dkms status | grep '^meshraid.*: installed'

	mkdir "$IMAGES" "$SAVED"
	as_root install -m 644 "$TREE"/boot/vmlinuz-* "$IMAGES/vmlinuz"
	as_root install -m 644 "$TREE"/boot/initrd.img-* "$IMAGES/initramfs-tools"
	truncate -s 2G "$SAVED/system"
	as_root mke2fs -q -t ext4 -L system -d "$TREE" "$SAVED/system"
}

# make_generic_image NAME DRACUT_OPTION...
make_generic_image() {
	local kernel=("$TREE"/lib/modules/*)

	in_tree dracut --force --no-hostonly "${@:2}" /root/image "${kernel[0]##*/}"
	as_root install -m 644 "$TREE/root/image" "$IMAGES/$1"
}

make_generic_images() {
	make_generic_image dracut
	make_generic_image dracut-plain --omit "$WITHOUT_SYSTEMD"
}

# blank_disks SIZE NAME...
blank_disks() {
	env -C "$WORK" truncate -s "$@"
}

# Makes the disks that cases.sh describes. Each case works on copies.
make_roots() {
	blank_disks 48M {b,c,r,u}{0..2} slash
	blank_disks 160M l{0..2} swap out
	boot make_roots '' {b,c,l,r,u}{0..2} slash swap out
	tar -C "$SAVED" -xf "$WORK/out"
	mv "$WORK"/{[bclru][0-2],slash,swap} "$SAVED"
}

expect_unchanged() {
	local disk

	for disk; do
		cmp "$SAVED/$disk" "$WORK/$disk"
	done
}

# use_image NAME [TREE...]: later boots have this initramfs, with these trees on top.
use_image() {
	local tree

	cp "$IMAGES/$1" "$WORK/initrd"
	for tree in "${@:2}"; do
		truncate -s %4 "$WORK/initrd"
		[[ $tree == /* ]] || tree=$SAVED/$tree
		(cd "$tree" && find . -mindepth 1 | cpio --quiet -o -H newc -R 0:0) >>"$WORK/initrd"
	done
}

# attach DISK: "scsi:" before its name puts it on that controller, and "late:" plugs it
# in there once the initramfs says that it waits.
attach() {
	local name=${1#*:}

	[[ -e $WORK/$name ]] || cp --sparse=always "$SAVED/$name" "$WORK"
	machine+=(-drive "file=${WORK//,/,,}/$name,format=raw,if=none,cache=unsafe,id=$name")
	case $1 in
	late:*) late=$name ;;
	scsi:*) machine+=(-device "scsi-hd,drive=$name,serial=$name") ;;
	*) machine+=(-device "virtio-blk-pci,drive=$name,serial=$name") ;;
	esac
}

# Speaks to QEMU's monitor.
plug_in_late() {
	[[ -n $late ]] || return 0
	until grep -qs 'meshraid: .* waits for ' "$WORK/console"; do
		[[ ! -e $WORK/ended ]] || return 0
		sleep 0.5
	done
	sleep 3
	echo "device_add scsi-hd,drive=$late,serial=$late"
}

# run_guest MEGABYTES KERNEL_ARGUMENTS DISK...
run_guest() {
	local machine=() disk late='' status=0

	add_board 1 "$1"
	machine+=(-device virtio-scsi-pci -serial "file:$WORK/console" -serial "file:$WORK/report")
	machine+=(-monitor stdio -kernel "$IMAGES/vmlinuz" -initrd "$WORK/initrd")
	machine+=(-append "${KERNEL_ARGUMENTS[*]} loglevel=5 rd.shell=0 rd.emergency=poweroff $2")
	for disk in "${@:3}"; do
		attach "$disk"
	done
	rm -f "$WORK"/{console,ended}
	timeout --foreground "$BOOT_LIMIT" qemu-system-x86_64 "${machine[@]}" < <(plug_in_late) \
		>/dev/null || status=$?
	touch "$WORK/ended"
	tail -n 40 "$WORK/console"
	cat "$WORK/report"
	! first_complaint "$WORK/console" && ((status == 0))
}

# boot STEP KERNEL_ARGUMENTS DISK...: the whole system, with tests/boot/guest.
boot() {
	use_image initramfs-tools
	run_guest 1024 "root=LABEL=system step=$1 $2" system "${@:3}"
	grep -q "^passed $1" "$WORK/report"
}

# boot_small STEP KERNEL_ARGUMENTS DISK...: a small root, with tests/boot/small-init.
boot_small() {
	run_guest 512 "init=/init rw step=$1 $2" "${@:3}"
}

# serves ARRAYS KERNEL_ARGUMENTS DISK...: it boots, with just those arrays running.
serves() {
	boot_small serves "arrays=$1 $2" "${@:3}"
	grep -q '^passed serves' "$WORK/report"
}
