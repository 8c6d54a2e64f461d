# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# OpenZFS for the guest, as a contender in the benchmark. Debian ships its modules
# only as source, so they are built here, once for each kernel.

# unpack_zfs DIR
unpack_zfs() {
	local libraries

	mapfile -t libraries < <(dependencies_of zfsutils-linux | grep '^lib.*linux$')
	link_usr "$1"
	unpack_packages "$1" zfs-dkms zfsutils-linux "${libraries[@]}"
}

# build_zfs KERNEL DIR
build_zfs() {
	local objects headers source
	# The probes of configure run Kbuild too, which would want pahole for BTF.
	local -x GNUMAKEFLAGS=CONFIG_DEBUG_INFO_BTF_MODULES= KCFLAGS=-g0

	note "building OpenZFS; this is done once, and takes a while"
	from_archive contrib unpack_zfs "$2"
	objects=$(realpath "$(kernel_dir "$1")/build")
	headers=${objects%-*}-common
	source=$(echo "$2"/usr/src/zfs-*)
	quietly env -C "$source" ./configure --with-config=kernel --disable-dependency-tracking \
		--with-linux="$headers" --with-linux-obj="$objects"
	quietly make -j"$(nproc)" -C "$source/module" modules
	mkdir "$2/modules"
	objcopy --strip-debug "$source/module/spl.ko" "$2/modules/spl.ko"
	objcopy --strip-debug "$source/module/zfs.ko" "$2/modules/zfs.ko"
	rm -r "$2/usr/src"
}

# install_zfs KERNEL TREE MODULE_DIR
install_zfs() {
	local dir=$CACHE/zfs-$1

	cached "${dir##*/}" "$(<"$(kernel_dir "$1")/release")" build_zfs "$1"
	mkdir -p "$3"
	cp -t "$3" "$dir"/modules/*.ko
	cp -t "$2/usr/sbin" "$dir"/usr/sbin/{zfs,zpool}
	cp -a -t "$2/usr/lib" "$dir/usr/lib/x86_64-linux-gnu"
}
