# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Guest kernels. Each is a directory in the cache that holds vmlinuz, config,
# release, lib/modules/RELEASE, and build, the tree to compile modules against.

kernel_dir() {
	echo "$CACHE/kernel-$1"
}

check_kernel_name() {
	[[ $1 =~ ^(6\.1|6\.12|debug)$ ]] || usage_error "the kernel is 6.1, 6.12 or debug, not '$1'"
}

# Debian's header packages refer to each other by absolute paths.
relocate_headers() {
	local dir=$1 headers=$2 link

	while read -r link; do
		ln -sfn "$dir$(readlink "$link")" "$link"
	done < <(find "$dir/usr/src" -type l -lname '/*')
	sed -i "s| /usr/src/| $dir/usr/src/|" "$headers/Makefile"
}

# Spares the guest the decompression, and depmod the drivers for hardware that
# no guest has.
prepare_modules() {
	rm -rf "$1"/kernel/{sound,drivers/{gpu,media,net/{wireless,ethernet}}}
	find "$1" -name '*.ko.xz' -print0 | xargs -0r -n 200 -P "$(nproc)" unxz
}

# unpack_stock_kernel META_SUFFIX DIR
unpack_stock_kernel() {
	local dir=$2 image release headers common kbuild

	image=$(dependency_of "linux-image-$1" ^linux-image-)
	release=${image#linux-image-}
	headers=linux-headers-$release
	common=$(dependency_of "$headers" 'common$')
	kbuild=$(dependency_of "$headers" ^linux-kbuild-)

	note "fetching kernel $release"
	mkdir -p "$dir/usr/lib"
	ln -s usr/lib "$dir/lib"
	unpack_packages "$dir" "$image" "$headers" "$common" "$kbuild"
	relocate_headers "$dir" "$dir/usr/src/$headers"
	prepare_modules "$dir/lib/modules/$release"
	quietly depmod -b "$dir" "$release"
	ln -s "boot/vmlinuz-$release" "$dir/vmlinuz"
	ln -s "boot/config-$release" "$dir/config"
	ln -s "usr/src/$headers" "$dir/build"
	echo "$release" >"$dir/release"
}

need_kernel() {
	host_install kmod xz-utils
	case $1 in
	6.1) cached kernel-6.1 amd64 unpack_stock_kernel amd64 ;;
	6.12) cached kernel-6.12 6.12-amd64 unpack_stock_kernel 6.12-amd64 ;;
	debug) need_debug_kernel ;;
	esac
}
