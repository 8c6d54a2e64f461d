# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# What the package test and the boot test share. Both run on the host and print TAP.

. "$ROOT/scripts/lib/common.sh"
. "$ROOT/scripts/lib/packages.sh"
. "$ROOT/scripts/lib/build.sh"

CASES=0 FAILURES=0

# run_case TITLE COMMAND...: COMMAND runs with errexit, and is quiet unless it fails.
run_case() {
	local title=$1 status start=$SECONDS

	shift
	CASES=$((CASES + 1))
	set +e
	(
		set -eE
		trap 'echo "status $? from: $BASH_COMMAND"' ERR
		"$@"
	) &>"$WORK/case.log"
	status=$?
	set -e
	if ((status)); then
		tail -n 150 "$WORK/case.log" | cut -c -250 | sed 's/^/# /'
		FAILURES=$((FAILURES + 1))
		printf 'not '
	fi
	echo "ok $CASES $title ($((SECONDS - start)) s)"
}

# Fails, which ends the script, if any case has.
finish() {
	echo "1..$CASES"
	((FAILURES == 0))
}

need_packaging() {
	need_compilers
	host_install build-essential debhelper dh-dkms
}

# Builds $WORK/*.deb from $WORK/source, a copy of the tree without build products.
build_packages() {
	rsync -a --exclude=/.git --exclude=/build --exclude-from="$ROOT/.gitignore" \
		"$ROOT/" "$WORK/source/"
	quietly env -C "$WORK/source" DEB_BUILD_OPTIONS=noautodbgsym \
		dpkg-buildpackage --no-sign --jobs=auto --build=binary
	ls "$WORK"/meshraid_*.deb "$WORK"/meshraid-dkms_*_all.deb
}
