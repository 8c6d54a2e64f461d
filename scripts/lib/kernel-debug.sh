# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Builds the debug kernel. Its objects are kept apart from the result, so that
# an interrupted build goes on and a changed option costs little.

DEBUG_CONFIG=$ROOT/scripts/lib/debug.config
DEBUG_SOURCE=$CACHE/debug-source
DEBUG_OBJECTS=$CACHE/debug-objects

debug_make() {
	quietly nice -n 19 make -s -C "$DEBUG_SOURCE" O="$DEBUG_OBJECTS" -j"$(nproc)" "$@"
}

configure_debug_kernel() {
	local lost

	debug_make KCONFIG_ALLCONFIG="$DEBUG_CONFIG" allnoconfig
	lost=$(grep ^CONFIG_ "$DEBUG_CONFIG" | grep -vxFf "$DEBUG_OBJECTS/.config") || return 0
	die "the debug kernel did not accept: ${lost//$'\n'/ }"
}

build_debug_kernel() {
	local dir=$1

	note "building the debug kernel; this is done once, and takes a while"
	host_install gcc make flex bison bc libelf-dev libssl-dev kmod
	cached debug-source "$SOURCE_PACKAGE" extract_source
	configure_debug_kernel
	debug_make bzImage modules
	debug_make INSTALL_MOD_PATH="$dir" modules_install
	cp "$DEBUG_OBJECTS/arch/x86/boot/bzImage" "$dir/vmlinuz"
	cp "$DEBUG_OBJECTS/.config" "$dir/config"
	cp "$DEBUG_OBJECTS/include/config/kernel.release" "$dir/release"
	ln -s "$DEBUG_OBJECTS" "$dir/build"
}

need_debug_kernel() {
	cached kernel-debug "$(grep ^CONFIG_ "$DEBUG_CONFIG")" build_debug_kernel
}
