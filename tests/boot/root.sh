# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
#
# A small Debian system with systemd, udev, a kernel and DKMS, kept in the cache.

BOOT_ROOT=$CACHE/boot-root
BOOT_PACKAGES=(
	cryptsetup-initramfs dkms dmsetup dracut-core e2fsprogs initramfs-tools jq libjson-c5
	linux-headers-amd64 linux-image-amd64 lvm2 mdadm systemd-sysv udev zstd
)

# The Debian archives that this host uses.
debian_sources() {
	# shellcheck disable=SC2016
	apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' \
		'Origin: Debian' 'Created-By: Packages' 'Component: main' | sort -u
}

bootstrap_root() {
	local sources

	note "making a Debian system for the guest; this takes a few minutes, once"
	apt_retry apt-cache show linux-image-amd64
	mapfile -t sources < <(debian_sources)
	# shellcheck disable=SC2016
	quietly as_root mmdebstrap --mode=root --variant=apt --include="${BOOT_PACKAGES[*]}" \
		--dpkgopt='path-exclude=/usr/share/doc/*' \
		--dpkgopt='path-exclude=/usr/share/locale/*' \
		--dpkgopt='path-exclude=/lib/modules/*/kernel/sound/*' \
		--dpkgopt='path-exclude=/lib/modules/*/kernel/drivers/gpu/*' \
		--dpkgopt='path-exclude=/lib/modules/*/kernel/drivers/media/*' \
		--dpkgopt='path-exclude=/lib/modules/*/kernel/drivers/net/*' \
		--setup-hook='mkdir -p "$1/etc/initramfs-tools/conf.d"' \
		--setup-hook='printf "MODULES=list\nRESUME=none\n" >"$1/etc/initramfs-tools/conf.d/guest"' \
		bookworm "$1/tree" "${sources[@]}"
}

need_boot_root() {
	host_install mmdebstrap
	cached boot-root "${BOOT_PACKAGES[*]}" bootstrap_root
}
