# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
#
# The mesh as a contender, driven by table lines alone.

mesh_running=''

# mesh_table [OPTION...]
mesh_table() {
	local options policy=journal

	[[ $contender != mesh-bitmap ]] || policy=bitmap
	read -ra options <<<"consistency $policy $mesh_options $*"
	echo "0 $((data_mib * 2048 * data_members)) meshraid $layout $shape $((chunk_kib * 2))" \
		"${#options[@]} ${options[*]} ${members[*]:0:${shape//x/*}}"
}

# The table goes in on standard input: that of a large mesh is too long for --table.
# With nosync all space counts as used, so reads reach the members and writes are overwrites.
start_mesh() {
	local index

	mesh_table "$format_option" | dmsetup create "$PREFIX"
	mesh_running=yes
	export VOLUME=/dev/mapper/$PREFIX
	for index in $failed; do
		dmsetup message "$PREFIX" 0 fail "$index"
	done
}

stop_mesh() {
	[[ -z $mesh_running ]] || dmsetup remove --retry "$PREFIX"
	mesh_running=''
}

# lose_mesh_member [OPTION...]
lose_mesh_member() {
	dmsetup message "$PREFIX" 0 fail 0
	dmsetup suspend "$PREFIX"
	zero_fill "$WIPED_MIB" "${members[0]}"
	mesh_table rebuild 0 "$@" | dmsetup load "$PREFIX"
}

# run_mesh_job ACTION: resumes the loaded table, and waits for the end of its work.
run_mesh_job() {
	local event health action rest

	dmsetup resume "$PREFIX"
	while :; do
		event=$(dmsetup info -c --noheadings -o events "$PREFIX")
		read -r _ _ _ _ _ health _ action rest < <(dmsetup status --noflush "$PREFIX")
		[[ $health != *[^Aa]* && $action =~ $1|idle && $rest != *:failed* ]] ||
			die "the job $1 stopped: $health $action $rest"
		[[ $health == *a* || $action != idle ]] || return 0
		dmsetup wait "$PREFIX" "${event// /}"
	done
}

# At the default rates.
begin_mesh_upkeep() {
	if [[ $upkeep == scrub ]]; then
		dmsetup message "$PREFIX" 0 check
	else
		lose_mesh_member
		dmsetup resume "$PREFIX"
	fi
}

confirm_mesh_upkeep() {
	local action

	read -r _ _ _ _ _ _ _ action _ < <(dmsetup status "$PREFIX")
	[[ $action =~ check|recover ]] || die "the $upkeep did not last: $action"
}
