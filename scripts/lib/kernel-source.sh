# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034
#
# Debian's kernel source, which supplies the debug kernel, checkpatch and the
# kselftest runner.

SOURCE_PACKAGE=linux-source-6.12
SOURCE_TARBALL=$CACHE/source/usr/src/$SOURCE_PACKAGE.tar.xz
SOURCE_SCRIPTS=$CACHE/source-scripts
SOURCE_SCRIPT_FILES=(
	scripts/checkpatch.pl scripts/spelling.txt scripts/const_structs.checkpatch
	tools/testing/selftests/run_kselftest.sh tools/testing/selftests/kselftest
)

fetch_source() {
	note "fetching $SOURCE_PACKAGE"
	unpack_packages "$1" "$SOURCE_PACKAGE"
}

# extract_source DIR [PATH...]
extract_source() {
	local dir=$1

	shift
	host_install xz-utils
	cached source "$SOURCE_PACKAGE" fetch_source
	mkdir -p "$dir"
	tar -x -I 'xz -T0' -f "$SOURCE_TARBALL" -C "$dir" --strip-components=1 \
		"${@/#/$SOURCE_PACKAGE/}"
}

extract_source_scripts() {
	extract_source "$1" "${SOURCE_SCRIPT_FILES[@]}"
}

need_source_scripts() {
	cached source-scripts "${SOURCE_SCRIPT_FILES[*]}" extract_source_scripts
}
