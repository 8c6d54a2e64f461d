# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Incremental builds under $BUILD. Nothing is written to the source tree.

FIRST_RELEASE=7b7d2ed
BUILD_PACKAGES=(gcc gcc-12 make rsync pkg-config libelf1)
BUILD_LIBRARIES=(
	libc6-dev libblkid-dev libdevmapper-dev libjson-c-dev libudev-dev libxxhash-dev uuid-dev
)

need_compilers() {
	host_install "${BUILD_PACKAGES[@]}" "${BUILD_LIBRARIES[@]}"
}

# mirror_module_sources DIR: Kbuild before 6.13 puts objects beside their
# sources, so it gets a copy. Prints what changed.
mirror_module_sources() {
	mkdir -p "$1"
	rsync -rcm --delete --out-format=%n \
		--include=/Kbuild --include=/dm-meshraid/ --include=/tests/ --exclude='/*' \
		--include=/tests/rig/ --exclude='/tests/*' --exclude='*.mod.c' \
		--include='*/' --include='*.[ch]' --include=Kbuild --exclude='*' "$ROOT/" "$1/"
}

# kbuild KERNEL DIR [ARGUMENT...]. Modules get no BTF, which would need pahole.
kbuild() {
	PATH=$(kernel_dir "$1")/usr/bin:$PATH make -s -j"$(nproc)" -C "$(kernel_dir "$1")/build" M="$2" \
		CONFIG_DEBUG_INFO_BTF_MODULES= "${@:3}" modules
}

# build_module KERNEL SUBDIRECTORY MODULE DESTINATION
build_module() {
	local kernel=$1 mirror=$BUILD/$1/src
	local dir=$mirror/$2 stamp=$BUILD/$1/${3##*/}.built

	[[ -z $(mirror_module_sources "$mirror") ]] || rm -f "$BUILD/$kernel"/*.built
	if [[ ! $stamp -nt $(kernel_dir "$kernel")/.recipe ]]; then
		kbuild "$kernel" "${dir%/.}" >&2 || die "${3##*/} does not build for $kernel"
		touch "$stamp"
	fi
	mkdir -p "$4"
	"${CROSS}objcopy" --strip-debug "$dir/$3" "$4/${3##*/}"
}

# build_release KERNEL DESTINATION. One of its names is taken in the newest kernels.
build_release() {
	local dir=$BUILD/$1/release

	if [[ ! $dir/built -nt $(kernel_dir "$1")/.recipe ]]; then
		rm -rf "$dir" && mkdir -p "$dir"
		git -C "$ROOT" archive "$FIRST_RELEASE" dm-meshraid | tar -xC "$dir" ||
			die "the repository lacks commit $FIRST_RELEASE"
		[[ $1 != newest ]] || find "$dir" -name '*.[ch]' -exec sed -i 's/\bMR_/MESHR_/g' {} +
		kbuild "$1" "$dir/dm-meshraid" >&2 || die "the release does not build for $1"
		touch "$dir/built"
	fi
	mkdir -p "$2"
	"${CROSS}objcopy" --strip-debug "$dir/dm-meshraid/dm-meshraid.ko" "$2/release.ko"
}

# build_programs SUBDIRECTORY OUTPUT [MAKE_ARGUMENT...]
build_programs() {
	mkdir -p "$2"
	make -s -j"$(nproc)" -C "$ROOT/$1" O="$2" "${@:3}" >&2 || die "$1 does not build"
}

# build_for_guest SUBDIRECTORY DESTINATION
build_for_guest() {
	local out=$BUILD/${1##*/}

	if [[ -n $CROSS ]]; then
		out=$BUILD/$GUEST_ARCH/${1##*/}
		PKG_CONFIG_SYSROOT_DIR=$GUEST_BASE \
			PKG_CONFIG_LIBDIR=$GUEST_BASE/usr/lib/${CROSS%-}/pkgconfig \
			build_programs "$1" "$out" CC="${CROSS}gcc --sysroot=$GUEST_BASE"
	else
		build_programs "$1" "$out"
	fi
	mkdir -p "$2"
	find "$out" -maxdepth 1 -type f -executable -exec cp -t "$2" {} +
}

# install_part PART KERNEL TREE: build PART and copy it into TREE under one lock,
# so that the copy is never of a half-finished build.
install_part() {
	local kernel=$2 tree=$3 modules

	modules=$tree/usr/lib/modules/$(<"$(kernel_dir "$kernel")/release")/extra
	case $1 in
	module)
		locked "$BUILD/$kernel.lock" \
			build_module "$kernel" . dm-meshraid/dm-meshraid.ko "$modules"
		;;
	release)
		locked "$BUILD/$kernel.lock" build_release "$kernel" "$tree/opt"
		;;
	platter)
		locked "$BUILD/$kernel.lock" \
			build_module "$kernel" tests/rig/platter platter.ko "$modules"
		;;
	zfs)
		install_zfs "$kernel" "$tree" "$modules"
		;;
	tool)
		locked "$BUILD/tools.lock" build_for_guest tools "$tree/usr/sbin"
		;;
	rig)
		locked "$BUILD/$kernel.lock" \
			build_module "$kernel" tests/rig dm-testdisk.ko "$modules"
		locked "$BUILD/rig.lock" build_for_guest tests/rig "$tree/usr/bin"
		;;
	esac
}
