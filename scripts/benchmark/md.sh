# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
#
# md as a contender. "md_arrays" holds the running arrays, the top one first.

MD_CACHE_STRIPES=4096
MD_RECOVERY_RATE=2000000

md_arrays=()

# make_md LEVEL OPTIONS DEVICE...
make_md() {
	local level=$1 options number=100 sysfs

	read -ra options <<<"$2"
	shift 2
	while [[ -e /sys/block/md$number ]]; do
		((++number))
	done
	quietly mdadm --create "/dev/md$number" --run --force --assume-clean --level "$level" \
		--chunk "$chunk_kib" --raid-devices $# "${options[@]}" "$@"
	md_arrays=("/dev/md$number" "${md_arrays[@]}")
	((level > 0)) || return 0

	sysfs=/sys/block/md$number/md
	echo $MD_CACHE_STRIPES >"$sysfs/stripe_cache_size"
	if [[ -z $upkeep ]]; then
		echo $MD_RECOVERY_RATE >"$sysfs/sync_speed_min"
		echo $MD_RECOVERY_RATE >"$sysfs/sync_speed_max"
	fi
	((tuned)) || return 0
	echo 2 >"$sysfs/group_thread_cnt"
	echo 1 >"$sysfs/skip_copy"
}

# make_raid55 OPTIONS: a row that has lost two members is itself missing.
make_raid55() {
	local columns=${shape#*x} cells=("${members[@]}") rows=() row index

	for index in $failed; do
		cells[index]=missing
	done
	for ((index = 0; index < member_count; index += columns)); do
		row=("${cells[@]:index:columns}")
		if [[ ${row[*]} == *missing*missing* ]]; then
			rows+=(missing)
		else
			make_md 5 "$1 --size ${data_mib}M" "${row[@]}"
			rows+=("${md_arrays[0]}")
		fi
	done
	make_md 5 "$1" "${rows[@]}"
}

start_md() {
	case $contender in
	raid55) make_raid55 '--bitmap internal' ;;
	raid55-ppl) make_raid55 '--consistency-policy ppl' ;;
	raid6) make_md 6 "--bitmap internal --size ${data_mib}M" "${members[@]}" ;;
	raid0) make_md 0 '' "${members[@]}" ;;
	esac
	export VOLUME=${md_arrays[0]}
}

stop_md() {
	((${#md_arrays[@]} == 0)) || quietly mdadm --stop "${md_arrays[@]}"
	md_arrays=()
}

# The first member is in the first row, which was made first.
lose_md_member() {
	quietly mdadm "${md_arrays[-1]}" --fail "${members[0]}" --remove "${members[0]}"
	zero_fill "$WIPED_MIB" "${members[0]}"
}

rebuild_md_member() {
	local array=${md_arrays[-1]}

	quietly mdadm "$array" --add "${members[0]}"
	# --wait fails if there is nothing to wait for: not yet, or no longer.
	until (($(<"/sys/block/${array##*/}/md/degraded") == 0)); do
		mdadm --wait "$array" || [[ $(<"/sys/block/${array##*/}/md/rd0/state") != *faulty* ]] ||
			die "the rebuild of $array stopped"
	done
}

# At the default rates. A check of the rows reads each member once, as the mesh's does.
begin_md_upkeep() {
	local array

	if [[ $upkeep == scrub ]]; then
		for array in "${md_arrays[@]:1}"; do
			echo check >"/sys/block/${array##*/}/md/sync_action"
		done
	else
		lose_md_member
		quietly mdadm "${md_arrays[-1]}" --add "${members[0]}"
	fi
}

confirm_md_upkeep() {
	local sysfs=/sys/block/${md_arrays[-1]##*/}/md

	[[ $(<"$sysfs/sync_action") =~ check|recover ]] || die "the $upkeep did not last"
}
