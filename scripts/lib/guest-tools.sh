# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
#
# The programs that the guest has and the host need not: a tree in the cache,
# which the guest lays over the host's root.

GUEST_TOOLS=$CACHE/guest-tools
GUEST_PACKAGES=(
	attr busybox-static cryptsetup-bin dmsetup e2fsprogs fdisk fio gnutls-bin iproute2 jq kmod
	lvm2 mdadm nbd-client nbdkit procps qemu-utils strace xfsprogs
)

# link_usr DIR: the merged /usr of Debian 12.
link_usr() {
	local name

	for name in bin sbin lib lib64; do
		mkdir -p "$1/usr/$name"
		ln -s "usr/$name" "$1/$name"
	done
}

unpack_guest_tools() {
	local dir=$1 packages

	note "fetching the guest's programs"
	link_usr "$dir"
	mapfile -t packages < <(with_dependencies "${GUEST_PACKAGES[@]}")
	# Of prometheus only promtool is wanted, which needs no other package.
	unpack_packages "$dir" "${packages[@]}" prometheus
	rm -r "$dir/usr/bin/prometheus" "$dir/usr/share/doc"
}

need_guest_tools() {
	cached guest-tools "${GUEST_PACKAGES[*]}" unpack_guest_tools
}
