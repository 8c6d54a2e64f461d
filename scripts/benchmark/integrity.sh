# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
#
# Two ways to catch a member that lies: "verify on", and dm-integrity under each member.
# Both read only what has been written, so the part that the volume uses is zeroed first.

# More than the mesh keeps before its data.
MESH_METADATA_MIB=288

checked_members=()

zero_used_part() {
	local mib=$(($(blockdev --getsz "${members[0]}") / 2048))

	((mib < data_mib + MESH_METADATA_MIB)) || mib=$((data_mib + MESH_METADATA_MIB))
	zero_fill "$mib" "${members[@]}"
}

start_verified_mesh() {
	[[ $rig == rotating ]] || zero_used_part
	mesh_options+=' verify on'
	start_mesh
}

start_mesh_on_integrity() {
	local i formats=()

	modprobe dm-integrity
	for i in "${!members[@]}"; do
		integritysetup format --batch-mode --no-wipe --sector-size 4096 "${members[i]}" &
		formats+=($!)
	done
	for i in "${!members[@]}"; do
		wait "${formats[i]}"
	done
	for i in "${!members[@]}"; do
		integritysetup open "${members[i]}" "$PREFIX-checked$i"
		checked_members+=("$PREFIX-checked$i")
		members[i]=/dev/mapper/$PREFIX-checked$i
	done
	zero_used_part
	start_mesh
}

stop_integrity() {
	((${#checked_members[@]} == 0)) || dmsetup remove --retry "${checked_members[@]}"
	checked_members=()
}
