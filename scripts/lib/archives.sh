# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Parts of Debian's archive that the host's apt does not follow. Each has package
# lists of its own in the cache, and can only be downloaded from.
#
#   arm64       the host's suites, for that architecture
#   backports   NEWER_SUITE and its backports
#   contrib     that part of HOST_SUITE's backports

HOST_SUITE=bookworm
NEWER_SUITE=trixie
ARCHIVE_KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg

archive_address() {
	local address

	apt_retry apt-cache show linux-source
	# shellcheck disable=SC2016
	address=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
	[[ -n $address ]] || die "none of this host's apt sources is Debian's archive"
	echo "$address"
}

# configure_backports DIR
configure_backports() {
	local address suite

	address=$(archive_address) || exit
	for suite in $NEWER_SUITE $NEWER_SUITE-backports; do
		echo "deb [arch=amd64 signed-by=$ARCHIVE_KEYRING] $address $suite main"
	done >"$1/sources.list"
	cat <<-EOF
		Dir::Etc::SourceList "$1/sources.list";
		Dir::Etc::SourceParts "$1/empty";
		APT::Default-Release "$NEWER_SUITE";
	EOF
	# Only the kernel comes from backports; its compiler is the suite's.
	printf '%s\n' 'Package: src:linux src:linux-signed-amd64' \
		"Pin: release n=$NEWER_SUITE-backports" 'Pin-Priority: 999' >"$1/preferences"
}

# configure_contrib DIR
configure_contrib() {
	local address

	address=$(archive_address) || exit
	echo "deb [arch=amd64 signed-by=$ARCHIVE_KEYRING] $address $HOST_SUITE-backports contrib" \
		>"$1/sources.list"
	cat <<-EOF
		Dir::Etc::SourceList "$1/sources.list";
		Dir::Etc::SourceParts "$1/empty";
	EOF
}

# Kbuild's own programs run on the host, so amd64 is listed too.
configure_arm64() {
	echo 'APT::Architecture "arm64"; APT::Architectures { "arm64"; "amd64"; };'
}

# With an empty status file apt takes nothing to be installed.
configure_archive() {
	cat <<-EOF
		#clear APT::Architectures;
		#clear APT::Default-Release;
		#clear APT::Update;
		Acquire::Languages "none";
		Acquire::IndexTargets::deb::DEP-11::DefaultEnabled "false";
		Dir::Cache "$2";
		Dir::Cache::pkgcache "pkgcache.bin";
		Dir::Etc::Preferences "$2/preferences";
		Dir::Etc::PreferencesParts "$2/empty";
		Dir::State "$2";
		Dir::State::Lists "$2/lists";
		Dir::State::status "$2/status";
	EOF
	"configure_$1" "$2"
}

use_archive() {
	local dir=$CACHE/apt-$1 output

	mkdir -p "$dir"/{empty,lists/partial,archives/partial}
	touch "$dir"/{status,preferences}
	configure_archive "$1" "$dir" >"$dir/apt.conf"
	APT_OPTIONS=(-c "$dir/apt.conf")
	# As on the host, a source that fails matters only if a package is then missing.
	output=$(apt-get "${APT_OPTIONS[@]}" -qq --error-on=any update 2>&1) || note "$output"
	"${@:2}"
}

# from_archive NAME COMMAND...: within COMMAND, the functions of packages.sh that
# look up and unpack packages use that archive.
from_archive() {
	locked "$CACHE/apt-$1.lock" use_archive "$@"
}
