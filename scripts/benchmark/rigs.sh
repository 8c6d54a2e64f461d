# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
#
# The members under the volumes. A rig serves one visit after another for as long
# as it suits them. "pool" holds its devices, "members" those of this visit.

NULL_BLK=/sys/kernel/config/nullb
# null_blk grants its bandwidth in slices of 20 ms and wastes what a request does
# not fit, so a member moves 12.5 MiB/s in its largest requests and 14.6 in 64 KiB.
SLOW_SETTINGS=(irqmode=2 completion_nsec=4000000 hw_queue_depth=1 mbps=16)

# The scheduler's queue would otherwise be twice the hardware's, that is two requests,
# and a submitter that fills it for one member would leave the others idle.
SLOW_QUEUE=128

# Holds the superblocks of both the mesh and md.
WIPED_MIB=4

pool=() members=() current_rig='' delayed=''

# make_null_members [SETTING=VALUE...]
make_null_members() {
	local dirs=() dir setting index i

	modprobe null_blk nr_devices=0
	for ((i = 0; i < member_count; i++)); do
		dirs+=("$NULL_BLK/member$i")
	done
	mkdir "${dirs[@]}"
	for dir in "${dirs[@]}"; do
		for setting in "size=$member_mib" memory_backed=1 irqmode=0 "$@" power=1; do
			echo "${setting#*=}" >"$dir/${setting%=*}"
		done
		# Older kernels number the disk rather than name it after its directory.
		read -r index <"$dir/index"
		if [[ -b /dev/${dir##*/} ]]; then
			pool+=("/dev/${dir##*/}")
		else
			pool+=("/dev/nullb$index")
		fi
	done
}

make_rotating_members() {
	local i

	modprobe platter "disks=$member_count" "mib=$member_mib" "slowdown=$slowdown"
	for ((i = 0; i < member_count; i++)); do
		pool+=("/dev/platter$i")
	done
}

set_scheduler() {
	local device

	for device in "${pool[@]}"; do
		echo "$1" >"/sys/class/block/${device##*/}/queue/scheduler"
	done
}

# mq-deadline's async_depth does not follow nr_requests, and a change of the latter
# may reset it. So both are set, in this order, and then read back.
set_queue_depth() {
	local device queue setting

	for device in "${pool[@]}"; do
		queue=/sys/class/block/${device##*/}/queue
		for setting in nr_requests iosched/async_depth; do
			echo "$1" >"$queue/$setting" || die "cannot set $queue/$setting to $1"
		done
		for setting in nr_requests iosched/async_depth; do
			[[ $(<"$queue/$setting") == "$1" ]] ||
				die "$queue/$setting is $(<"$queue/$setting"), not $1"
		done
	done
}

# make_mapped_members TARGET...: a member for each, made in one call.
make_mapped_members() {
	local spec='' target

	for target; do
		pool+=("/dev/mapper/$PREFIX-member${#pool[@]}")
		spec+="${pool[-1]##*/},,,,0 $((member_mib * 2048)) $target;"
	done
	dmsetup create --concise "${spec%;}"
}

make_zero_members() {
	local targets=()

	while ((${#targets[@]} < member_count)); do
		targets+=(zero)
	done
	make_mapped_members "${targets[@]}"
}

# zero_fill MEGABYTES DEVICE...
zero_fill() {
	local device writers=() writer

	for device in "${@:2}"; do
		blkdiscard -fz -l "$1M" "$device" 2>/dev/null &
		writers+=($!)
	done
	for writer in "${writers[@]}"; do
		wait "$writer"
	done
}

# Filling allocates the members' memory, which the first contender must not pay for.
# Beside the slow rig's delay that cost is nothing.
make_rig() {
	case $rig in
	ram | sparse)
		make_null_members
		set_scheduler none
		;;
	slow)
		make_null_members "${SLOW_SETTINGS[@]}"
		set_scheduler mq-deadline
		set_queue_depth $SLOW_QUEUE
		;;
	rotating)
		make_rotating_members
		set_scheduler mq-deadline
		;;
	zero) make_zero_members ;;
	disks)
		local slices=("${disks[@]/#/linear }")

		make_mapped_members "${slices[@]/%/ 0}"
		;;
	esac
	[[ $rig != ram ]] || zero_fill "$member_mib" "${pool[@]}"
}

remove_rig() {
	case ${current_rig%% *} in
	zero | disks) dmsetup remove --retry "${pool[@]##*/}" ;;
	rotating) rmmod platter ;;
	ram | slow | sparse) rmdir "$NULL_BLK"/member* ;;
	esac
	pool=() current_rig=''
}

# A sparse or rotating rig is made anew each time, or it would fill the guest's memory.
provide_members() {
	if [[ $current_rig != "$rig $member_mib" || $rig =~ sparse|rotating ]] ||
		((${#pool[@]} < member_count)); then
		remove_rig
		current_rig="$rig $member_mib"
		make_rig
	fi
	members=("${pool[@]:0:member_count}")
	[[ $rig =~ sparse|rotating|zero ]] || zero_fill $WIPED_MIB "${members[@]}"
}

delay_first_member() {
	modprobe dm-delay
	dmsetup create "$PREFIX-delayed" \
		--table "0 $((member_mib * 2048)) delay ${members[0]} 0 $delay_ms"
	delayed=/dev/mapper/$PREFIX-delayed
	members[0]=$delayed
}

remove_delay() {
	[[ -z $delayed ]] || dmsetup remove --retry "$delayed"
	delayed=''
}
