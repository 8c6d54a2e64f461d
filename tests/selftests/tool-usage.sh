#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# The command line: help, near misses, and what is said when the module will not load.

. "${0%/*}/lib/tool.sh"

every_command_has_help() {
	local line commands=() command

	tool 0 --version
	says '^meshraid [0-9]+\.[0-9]+'
	tool 0 --help
	while IFS= read -r line; do
		[[ ! $line =~ ^\ \ ([a-z]+)\ \  ]] || commands+=("${BASH_REMATCH[1]}")
	done <<<"$OUTPUT"
	expect "${#commands[@]} >= 18"
	for command in "${commands[@]}"; do
		tool 0 "$command" --help
		says "^Usage: meshraid $command" "Examples:.*meshraid $command"
	done
}

near_miss() {
	tool 2 "${@:2}"
	says "$1"
}

near_misses() {
	near_miss 'Usage: meshraid COMMAND'
	near_miss "did you mean 'status'" stauts
	near_miss "did you mean 'assemble'" --assemble
	near_miss "unknown command 'frobnicate'; 'meshraid --help'" frobnicate
	near_miss 'did you mean --readonly' assemble vol --read-only
	near_miss 'needs 9 devices, but 8 are given' create vol --mesh 3x3 /dev/td{1..8}
	near_miss 'plan --disks 2' create vol /dev/td{1,2}
	near_miss '--mesh needs a value' create vol --mesh --force
	near_miss 'not like 5, 4x3 or 3x3x3' create vol --mesh '3 3'
	near_miss "power of two from 4K to 1M, not '48K'" create vol --mesh 2 --chunk 48K
	near_miss 'did you mean 64K' create vol --mesh 2 --chunk 64
	near_miss 'raid4 or raid5' create vol --mesh 2 --layout raid6
	near_miss 'given twice' create vol --mesh 2 --mesh 3
	near_miss 'name comes first' create --mesh 2 /dev/td{1,2}
	near_miss 'cannot name an array' create 'a b' --mesh 2 /dev/td{1,2}
	near_miss 'not a UUID' assemble vol --uuid 1234
	near_miss 'do not go together' status --json --prometheus
	near_miss 'expected: meshraid fail NAME MEMBER' fail vol
	near_miss 'journal or bitmap' consistency vol ppl
	near_miss 'not --repair=data' scrub vol --repair=data
}

spellings() {
	local wanted

	make_disks 4 16M
	tool 0 table --mesh 2x2 --chunk 32K "${DISKS[@]}"
	wanted=$OUTPUT
	expect_eq "$wanted" "0 22528 meshraid raid5 2x2 64 0 ${DISKS[*]}"
	ln -s "${DISKS[0]}" "$TMP/wwn-0x5000,1"
	cd /dev/mapper
	tool 0 table "$TMP/wwn-0x5000,1" td1 --mesh=2X2 ./td2 --chunk 32k -- ../mapper/td3
	expect_eq "$OUTPUT" "$wanted"
	tool 0 table "${DISKS[@]}" --mesh 2×2 --chunk=32KiB --layout RAID5
	expect_eq "$OUTPUT" "$wanted"
}

needs_root() {
	refuse as_nobody meshraid status
	says 'needs root'
}

# with_hidden DIRECTORY SETUP: tries a create where an empty directory hides DIRECTORY.
with_hidden() {
	refuse unshare -m sh -ec "mount -t tmpfs none $1; cd $1; $2; exec meshraid create vol --mesh 2 ${DISKS[*]}"
}

module_is_missing() {
	make_disks 2 16M
	rmmod dm_meshraid
	defer modprobe dm-meshraid
	defer sysctl -q "kernel.modprobe=$(</proc/sys/kernel/modprobe)"
	echo /bin/false >/proc/sys/kernel/modprobe

	with_hidden /lib/modules true
	says 'dm-meshraid is not installed' meshraid-dkms 'meshraid extract'
	with_hidden /sys/module/module/parameters 'echo Y >sig_enforce'
	says 'Secure Boot' 'mokutil --import'
	with_hidden /sys/module/module/parameters 'echo N >sig_enforce'
	says "does not load; 'modprobe dm-meshraid'"
	expect_no_writes all
}

module_autoloads() {
	rmmod dm_meshraid
	defer modprobe dm-meshraid
	created 2
	holds 1
}

run_case "every command has help with examples" every_command_has_help
run_case "a near miss is told what was expected" near_misses
run_case "shapes, sizes and paths may be spelled in many ways" spellings
run_case "a user without root is told so" needs_root
run_case "a missing or rejected module is explained before any write" module_is_missing
run_case "create loads the module" module_autoloads
finish
