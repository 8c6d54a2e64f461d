# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Guest kernels. Each is a directory in the cache that holds vmlinuz, config,
# release, lib/modules/RELEASE, and build, the tree to compile modules against.
# One that needs another compiler than the host's has that in usr/bin.

GUEST_DRIVERS='ata|block|cdrom|char|dax|md|net|nvme|scsi|usb|virtio'

kernel_dir() {
	echo "$CACHE/kernel-$1"
}

check_kernel_name() {
	[[ $1 =~ ^(6\.1|6\.12|newest|arm64|debug)$ ]] ||
		usage_error "the kernel is 6.1, 6.12, newest, arm64 or debug, not '$1'"
}

# Debian's header packages refer to each other by absolute paths.
relocate_headers() {
	local dir=$1 headers=$2 link

	while read -r link; do
		ln -sfn "$dir$(readlink "$link")" "$link"
	done < <(find "$dir/usr/src" -type l -lname '/*')
	sed -i "s|\([ =]\)/usr/src/|\1$dir/usr/src/|" "$headers/Makefile"
}

# Spares the guest the decompression, and spares unxz and depmod the three modules
# in four that no guest can use.
prepare_modules() {
	rm -rf "$1"/kernel/{sound,arch/*/kvm,drivers/scsi/*/,net/{bluetooth,mac80211,wireless}}
	find "$1/kernel/drivers" -mindepth 1 -maxdepth 1 -regextype egrep \
		-not -regex ".*/($GUEST_DRIVERS)" -exec rm -r {} +
	find "$1/kernel/drivers/usb" -mindepth 1 -maxdepth 1 -regextype egrep \
		-not -regex '.*/(common|core|host|storage)' -exec rm -r {} +
	find "$1/kernel/drivers/net" -mindepth 1 -maxdepth 1 \
		-not -name 'virtio_net.*' -not -name 'net_failover.*' -exec rm -r {} +
	find "$1" -name '*.ko.xz' -print0 | xargs -0r -n 200 -P "$(nproc)" unxz
}

# stock_image META_SUFFIX. Debian signs a kernel some time after it has built it. Meanwhile
# the meta-package names an image whose headers are gone, so the new one is taken unsigned.
stock_image() {
	local image release series flavour=${1#[0-9]*-} headers

	image=$(dependency_of "linux-image-$1" ^linux-image-) || exit
	release=${image#linux-image-}
	if [[ -z $(packages_named "linux-headers-${release//+/[+]}") ]]; then
		series=$(cut -d. -f1,2 <<<"$release")
		headers=$(packages_named "linux-headers-${series}[.][0-9]+[-+][a-z0-9]+-$flavour" | tail -n 1)
		release=${headers#linux-headers-}
		image=$(packages_named "linux-image-${release//+/[+]}(-unsigned)?" | tail -n 1)
		[[ -n $image ]] || die "the archive has no Linux $series with both image and headers"
	fi
	echo "$image"
}

# unpack_stock_kernel META_SUFFIX DIR
unpack_stock_kernel() {
	local dir=$2 image release headers common kbuild parts

	image=$(stock_image "$1")
	release=${image#linux-image-}
	release=${release%-unsigned}
	headers=linux-headers-$release
	common=$(dependency_of "$headers" 'common$')
	kbuild=$(dependency_of "$headers" ^linux-kbuild-)
	# Later kernels keep their files in packages that the image depends on.
	mapfile -t parts < <(dependencies_of "$image" | grep -F -e "-$release")

	note "fetching kernel $release"
	mkdir -p "$dir/usr/lib"
	ln -s usr/lib "$dir/lib"
	unpack_packages "$dir" "$image" "${parts[@]}" "$headers" "$common" "${kbuild%:*}:amd64"
	relocate_headers "$dir" "$dir/usr/src/$headers"
	prepare_modules "$dir/lib/modules/$release"
	quietly depmod -b "$dir" "$release"
	if [[ -f $dir/boot/vmlinuz-$release ]]; then
		ln -s "boot/vmlinuz-$release" "$dir/vmlinuz"
	else
		ln -s "lib/modules/$release/vmlinuz" "$dir/vmlinuz"
	fi
	ln -s "usr/src/$headers/.config" "$dir/config"
	ln -s "usr/src/$headers" "$dir/build"
	echo "$release" >"$dir/release"
}

unpack_newest_kernel() {
	local packages

	unpack_stock_kernel amd64 "$1"
	packages=$(toolchain_packages "linux-headers-$(<"$1/release")")
	mapfile -t packages <<<"$packages"
	unpack_packages "$1" "${packages[@]}"
	wrap_programs "$1"
}

need_kernel() {
	host_install kmod xz-utils
	case $1 in
	6.1) cached kernel-6.1 amd64 unpack_stock_kernel amd64 ;;
	6.12) cached kernel-6.12 "6.12-amd64 $GUEST_DRIVERS" unpack_stock_kernel 6.12-amd64 ;;
	newest) cached kernel-newest "$NEWER_SUITE" from_archive backports unpack_newest_kernel ;;
	arm64) cached kernel-arm64 6.12-16k from_archive arm64 unpack_stock_kernel 6.12-arm64-16k ;;
	debug) need_debug_kernel ;;
	esac
}
