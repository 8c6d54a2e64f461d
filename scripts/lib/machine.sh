# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
#
# The guest's architecture, which follows from its kernel, and what the host
# needs in order to build for it and to run it.

# choose_machine KERNEL sets:
#   GUEST_ARCH    Debian's name for it
#   GUEST_TOOLS   see guest-tools.sh
#   GUEST_BASE    the tree that has the C library and the common programs
#   CROSS         the prefix of its compiler and binutils
#   QEMU          the emulator of the whole machine
#   QEMU_USER     what runs one of its programs on the host
choose_machine() {
	if [[ $1 == arm64 ]]; then
		GUEST_ARCH=arm64 GUEST_TOOLS=$CACHE/guest-tools-arm64 CROSS=aarch64-linux-gnu-
		GUEST_BASE=$GUEST_TOOLS QEMU=qemu-system-aarch64
		QEMU_USER=(qemu-aarch64 -L "$GUEST_TOOLS")
	else
		GUEST_ARCH=amd64 GUEST_TOOLS=$CACHE/guest-tools CROSS=''
		GUEST_BASE='' QEMU=qemu-system-x86_64 QEMU_USER=()
	fi
}

need_machine() {
	need_compilers
	case $GUEST_ARCH in
	amd64) host_install qemu-system-x86 ;;
	arm64) host_install qemu-system-arm qemu-user gcc-aarch64-linux-gnu ;;
	esac
}
