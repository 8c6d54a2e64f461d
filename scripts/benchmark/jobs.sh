# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
#
# The measurements. Each leaves its figures in the current directory, with the
# members' counters from before and after it.

FILE_SYSTEM_MIB=65536
# The file is small beside the guest's memory, yet writeback must begin while it grows.
DIRTY_MIB=32
# As fast as the members go, as for md.
MESH_RECOVERY_RATE=2000000

# timed JOB MEGABYTES COMMAND...
timed() {
	local start

	cat /proc/diskstats >"$1.prerun.txt"
	start=${EPOCHREALTIME/./}
	"${@:3}"
	echo "$(($2 << 20)) $((${EPOCHREALTIME/./} - start))" >"$1.timed"
	cat /proc/diskstats >"$1.postrun.txt"
}

job_fio() {
	fio --output-format=json --output=fio.json jobs.fio
}

# write_through FILE_SYSTEM MOUNT_OPTIONS MKFS_OPTION...
write_through() {
	local start=$((offset_mib * 2048)) size part=/dev/mapper/$PREFIX-part

	size=$(($(blockdev --getsz "$VOLUME") - start))
	((size < FILE_SYSTEM_MIB * 2048)) || size=$((FILE_SYSTEM_MIB * 2048))
	dmsetup create "${part##*/}" --table "0 $size linear $VOLUME $start"
	quietly "mkfs.$1" "${@:3}" "$part"
	mount -o "$2" "$part" "$scratch/mount"
	sync -f "$scratch/mount"
	[[ $rig == disks ]] || echo $((DIRTY_MIB << 20)) >/proc/sys/vm/dirty_background_bytes
	timed "$1" "$file_mib" \
		dd if=/dev/zero of="$scratch/mount/file" bs=1M count="$file_mib" conv=fsync status=none
	remove_file_system
}

remove_file_system() {
	! mountpoint -q "$scratch/mount" || umount "$scratch/mount"
	[[ ! -e /dev/mapper/$PREFIX-part ]] || dmsetup remove --retry "$PREFIX-part"
}

job_ext4() {
	write_through ext4 noinit_itable -F -E lazy_journal_init=1,nodiscard
}

job_xfs() {
	write_through xfs defaults -f -K
}

# The contender "member" is the limit: one member written from end to end.
fill_one_member() {
	timed "$1" "$data_mib" dd if=/dev/zero of="${members[0]}" bs=4M \
		count=$((data_mib << 20)) iflag=count_bytes oflag=direct status=none
}

job_rebuild() {
	case $contender in
	member) fill_one_member rebuild ;;
	mesh-*)
		lose_mesh_member min_recovery_rate "$MESH_RECOVERY_RATE"
		timed rebuild "$data_mib" run_mesh_job recover
		;;
	*)
		lose_md_member
		timed rebuild "$data_mib" rebuild_md_member
		;;
	esac
}

job_replace() {
	dmsetup suspend "$PREFIX"
	mesh_table replace 0 "${members[-1]}" min_recovery_rate "$MESH_RECOVERY_RATE" |
		dmsetup load "$PREFIX"
	timed replace "$data_mib" run_mesh_job replace
}

# A new last row keeps the members' numbers. The table keeps its length.
job_reshape() {
	if [[ $contender == member ]]; then
		fill_one_member reshape
		return
	fi
	((skip_mib == 0)) || quietly blkdiscard -f -l $((skip_mib * data_members))M "$VOLUME"
	dmsetup suspend "$PREFIX"
	shape=$((${shape%x*} + 1))x${shape#*x} mesh_table reshape \
		min_recovery_rate "$MESH_RECOVERY_RATE" | dmsetup load "$PREFIX"
	timed reshape $((data_mib - skip_mib)) run_mesh_job reshape
}

# Free pages include those on the per-CPU lists, which MemFree leaves out.
free_pages() {
	sync
	echo 3 >/proc/sys/vm/drop_caches
	awk '$1 == "nr_free_pages" || $1 == "count:" { sum += $2 } END { print sum }' /proc/zoneinfo
}

job_memory() {
	local before

	stop_mesh
	before=$(free_pages)
	start_mesh
	echo $(((before - $(free_pages)) * $(getconf PAGESIZE))) >memory.bytes
}
