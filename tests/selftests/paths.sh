#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Members with two paths. Path h4 and path v4 are mapped devices that both lead to disk 4.

. "${0%/*}/lib/mesh.sh"

ALL_UP=AA,AA,AA,AA,AA,AA,AA,AA,AA

two_path_array() {
	make_disks 9 16M
	make_second_paths
	MEMBERS=("${PAIRS[@]}")
	small_array
	wait_status paths $ALL_UP
}

# set_path NAME up|down
set_path() {
	local periods='1 0'

	[[ $2 == up ]] || periods='0 1'
	dmsetup reload "$1" --table "0 32768 flakey ${DISKS[${1:1}]} 0 $periods"
	dmsetup resume "$1"
}

fails_over_and_back() {
	local before

	two_path_array
	start_churn
	before=$(event_count)
	set_path h0 down
	wait_status paths "DA,${ALL_UP#*,}"
	wait_until has_event_after "$before"
	set_path h0 up
	wait_status paths $ALL_UP
	set_path v0 down
	stop_churn
	expect_status health AAAAAAAAA
	expect_eq "${STATUS[errors]}" -
	expect_parity 1
}

both_paths_dead() {
	two_path_array
	set_path h4 down
	set_path v4 down
	seeded-io write "$VOL" 2
	wait_status health AAAADAAAA
	set_path v4 up
	cycle_array
	wait_idle
	set_path h4 up
	wait_status paths $ALL_UP
	expect_parity 2
}

a_bad_sector_is_no_dead_path() {
	two_path_array
	disk 0 bad $DATA 8
	disk 1 read-errors $((DATA + 64)) 8
	seeded-io check "$VOL" 1
	expect_status paths $ALL_UP
	expect_eq "${STATUS[health]}" AAAAAAAAA
}

a_copy_is_never_used() {
	small_array
	stop_array
	make_disks 1 16M
	disk 9 copy td0
	MEMBERS[0]=${DISKS[0]},${DISKS[9]}
	disk all split $DATA
	disk all reset
	start_array
	wait_status paths 'AX,*'
	seeded-io write "$VOL" 2
	disk 0 dead
	seeded-io churn "$VOL" 2 --requests 40
	expect_status health DAAAAAAAA
	count_io 9
	expect_eq "${IO[reads]} ${IO[writes]}" "0 0" "the I/O to the copy"
}

a_stale_copy_comes_first() {
	small_array
	stop_array
	make_disks 1 16M
	disk 9 copy td0
	start_array
	seeded-io write "$VOL" 2
	MEMBERS[0]=${DISKS[9]},${DISKS[0]}
	restart_array
	seeded-io check "$VOL" 2
	wait_status paths '*X*'
}

a_path_comes_back_as_a_copy() {
	two_path_array
	set_path h0 down
	seeded-io write "$VOL" 2
	wait_status paths 'DA,*'
	make_disks 1 16M
	disk 9 copy td0
	dmsetup reload h0 --table "0 32768 linear ${DISKS[9]} 0"
	dmsetup resume h0
	wait_status paths 'XA,*'
	seeded-io write "$VOL" 3
	MEMBERS[0]=${DISKS[0]}
	expect_parity 3
}

read_only_proves_nothing() {
	two_path_array
	stop_array
	disk all reset
	start_array --readonly
	seeded-io check "$VOL" 1
	expect_status paths 'AU,AU,*'
	expect_no_writes
}

one_path_absent() {
	two_path_array
	MEMBERS[0]=-,/dev/mapper/v0 MEMBERS[1]=/dev/mapper/h1,-
	restart_array
	wait_status paths '-A,A-,AA,*'
	seeded-io churn "$VOL" 1 --requests 30
	expect_status health AAAAAAAAA
}

first_path_dead_at_the_start() {
	two_path_array
	stop_array
	set_path h0 down
	start_array
	seeded-io write "$VOL" 2
	expect_status health AAAAAAAAA
	set_path h0 up
	wait_status paths $ALL_UP
	expect_parity 2
}

every_h_controller() {
	two_path_array
	add_fault_layer
	wait_status paths $ALL_UP
	start_churn
	fault H0 dead
	fault H1 dead
	fault H2 dead
	stop_churn
	expect_status health AAAAAAAAA
	expect_eq "${STATUS[paths]}" "${ALL_UP//AA/DA}"
}

every_controller_triple() {
	expect_match "$(meshraid drill --mesh 3x3 --controllers 3)" '\<20\>.*\<0\>'
}

multipath_members() {
	local spec='' i

	two_path_array
	stop_array
	modprobe -a dm-multipath dm-round-robin
	for i in {0..8}; do
		spec+="m$i,,,rw,0 32768 multipath 2 queue_mode bio 0 1 1 round-robin 0 2 1"
		spec+=" /dev/mapper/h$i 1 /dev/mapper/v$i 1;"
		MEMBERS[i]=/dev/mapper/m$i
	done
	dmsetup create --concise "${spec%;}"
	start_array
	set_path h0 down
	seeded-io churn "$VOL" 1 --requests 60
	expect_status health AAAAAAAAA
	set_path v0 down
	seeded-io churn "$VOL" 1 --requests 60
	expect_status health DAAAAAAAA
}

run_case "a dead path degrades nothing, and comes back by itself" fails_over_and_back
run_case "a member fails when both paths do, and returns with either" both_paths_dead
run_case "a bad sector is not taken for a dead path" a_bad_sector_is_no_dead_path
run_case "a second path that leads to a copy is never used" a_copy_is_never_used
run_case "nor is a first path that leads to a stale copy" a_stale_copy_comes_first
run_case "nor a dead path that comes back as a copy" a_path_comes_back_as_a_copy
run_case "a read-only table leaves second paths unproven" read_only_proves_nothing
run_case "either path may be absent" one_path_absent
run_case "the first path may be dead at the start" first_path_dead_at_the_start
run_case "every H controller may die under load" every_h_controller
run_case "all 20 sets of three controllers may die" every_controller_triple
run_case "multipath devices work as members" multipath_members
finish
