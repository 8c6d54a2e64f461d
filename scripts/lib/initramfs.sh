# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# The initramfs of one boot. Its /upper becomes the top layer of the guest's
# root, and holds this boot's copy of what was built. Each open over 9p costs
# several round trips, so the programs that tests start most often are there too.

HOT_PROGRAMS=(
	awk basename bash blkdiscard blockdev cat cmp cp cut date dd dirname dmesg dmsetup env grep head
	insmod ln losetup ls md5sum mkdir mktemp modprobe mount mv od readlink rm rmdir rmmod sed
	seq sh sha256sum sleep sort stat sync tail tee timeout touch tr truncate umount wc
)
BOOT_MODULES=(virtio_pci virtio_console virtio_blk 9pnet_virtio 9p overlay configfs)

add_hot_programs() {
	local upper=$1 name path
	local places=$GUEST_TOOLS/usr/bin:$GUEST_TOOLS/usr/sbin:$GUEST_BASE/usr/bin:$GUEST_BASE/usr/sbin

	for name in "${HOT_PROGRAMS[@]}"; do
		path=$(PATH=$places type -P "$name") || die "there is no $name for the guest"
		cp -L "$path" "$upper${path#"$GUEST_TOOLS"}"
	done
}

# The loader fails for scripts and static programs, which need nothing.
list_libraries() {
	local program

	if [[ $GUEST_ARCH == amd64 ]]; then
		ldd "$@" || true
		return
	fi
	for program; do
		"${QEMU_USER[@]}" "$GUEST_BASE"/lib/ld-linux-*.so.? --list "$program" || true
	done
}

add_libraries() {
	local upper=$1

	cp --parents -t "$upper" /etc/ld.so.cache
	{
		# The kselftest runner preloads this into every process.
		echo usr/libexec/coreutils/libstdbuf.so
		list_libraries "$upper"/usr/{bin,sbin}/* 2>/dev/null |
			awk '/\(0x/ && $(NF - 1) ~ /^\/(usr\/)?lib/ { print substr($(NF - 1), 2) }'
	} | sort -u | env -C "$GUEST_BASE/" xargs cp -L --parents -t "$upper"
}

# index_modules KERNEL MODULE_DIR: depmod reads every stock module, so its
# result is kept for as long as our modules' dependencies stay the same.
index_modules() {
	local dir=$2 key index

	key=$({
		stat -c %Y "$(kernel_dir "$1")/.recipe"
		find "$dir/extra" -name '*.ko' | sort | xargs -r modinfo |
			sed -En '/^(name|alias|depends|softdep):/p'
	} | cksum)
	index=$BUILD/$1/index-${key%% *}
	if [[ ! -d $index ]]; then
		quietly depmod -b "${dir%/usr/lib/modules/*}" "${dir##*/}"
		rm "$dir"/modules.{alias,symbols}
		mkdir -p "$index.new"
		cp "$dir"/modules.* "$index.new"
		mv "$index.new" "$index"
	fi
	cp "$index"/* "$dir"
}

# add_modules KERNEL TREE
add_modules() {
	local kernel release stock dir

	kernel=$(kernel_dir "$1")
	release=$(<"$kernel/release")
	stock=$kernel/lib/modules/$release
	dir=$2/upper/usr/lib/modules/$release
	mkdir -p "$dir/extra" "$2/modules"
	cp "$stock"/modules.{order,builtin,builtin.modinfo} "$dir"
	ln -s "$stock/kernel" "$dir/kernel"
	locked "$BUILD/$1-index.lock" index_modules "$1" "$dir"

	modprobe -C /dev/null -d "$kernel" -S "$release" -a --show-depends "${BOOT_MODULES[@]}" |
		awk '$1 == "insmod" && !seen[$2]++ { print $2 }' >"$2/modules/order"
	xargs -r -a "$2/modules/order" cp -t "$2/modules"
}

# pack_initramfs KERNEL TREE FILE
pack_initramfs() {
	local tree=$2

	add_hot_programs "$tree/upper"
	add_libraries "$tree/upper"
	add_modules "$1" "$tree"
	cp "$GUEST_TOOLS/usr/bin/busybox" "$tree/busybox"
	cp "$ROOT/scripts/guest/init" "$tree/init"
	cp "$ROOT/scripts/guest/supervise" "$tree/upper/etc/vm/supervise"
	(cd "$tree" && find . | "${QEMU_USER[@]}" ./busybox cpio -o -H newc -R 0:0 2>/dev/null) >"$3"
}
