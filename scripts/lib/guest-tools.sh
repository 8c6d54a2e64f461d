# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
#
# The programs that the guest has and the host need not: a tree in the cache,
# which the guest lays over the host's root. An arm64 guest can run none of the
# host's programs, so its tree has a whole system, which is also built against.

GUEST_PACKAGES=(
	attr busybox-static cryptsetup-bin dmsetup e2fsprogs fdisk fio gnutls-bin iproute2 jq kmod
	lvm2 mdadm nbd-client nbdkit procps qemu-utils strace xfsprogs
)
BASE_PACKAGES=(
	bash bsdutils coreutils dash diffutils findutils grep gzip libc-bin mawk mount openssl
	perl-base sed tar util-linux xz-utils
)

# link_usr DIR: the merged /usr of Debian 12.
link_usr() {
	local name

	for name in bin sbin lib lib64; do
		mkdir -p "$1/usr/$name"
		ln -s "usr/$name" "$1/$name"
	done
}

# unpack_guest_tools DIR [PACKAGE...]
unpack_guest_tools() {
	local dir=$1 packages

	note "fetching the guest's programs"
	link_usr "$dir"
	mapfile -t packages < <(with_dependencies "${GUEST_PACKAGES[@]}" "${@:2}")
	# Of prometheus only promtool is wanted, which needs no other package.
	unpack_packages "$dir" "${packages[@]}" prometheus
	rm -r "$dir/usr/bin/prometheus" "$dir/usr/share/doc"
}

unpack_guest_system() {
	local dir=$1 link

	unpack_guest_tools "$dir" "${BASE_PACKAGES[@]}" "${BUILD_LIBRARIES[@]}"
	ln -s mawk "$dir/usr/bin/awk"
	# The host follows these links too, where an absolute one would lead out of the tree.
	while read -r link; do
		ln -sfnr "$dir$(readlink "$link")" "$link"
	done < <(find "$dir/usr" -type l -lname '/*' -not -lname '/dev/*')
}

need_guest_tools() {
	if [[ $GUEST_ARCH == amd64 ]]; then
		cached guest-tools "${GUEST_PACKAGES[*]}" unpack_guest_tools
	else
		cached "${GUEST_TOOLS##*/}" "${GUEST_PACKAGES[*]} ${BASE_PACKAGES[*]} ${BUILD_LIBRARIES[*]}" \
			from_archive "$GUEST_ARCH" unpack_guest_system
	fi
}
