#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# guest: --cpus 1
#
# What status and the monitor notice, whom they tell, and which disks they leave asleep.

. "${0%/*}/lib/watch.sh"

mock_sendmail() {
	mkdir "$TMP/bin"
	printf '#!/bin/sh\n{ echo "args: $*"; cat; } >>%s/mail\n' "$TMP" >"$TMP/bin/sendmail"
	chmod +x "$TMP/bin/sendmail"
	PATH=$TMP/bin:$PATH
	: >"$TMP/mail"
}

mailed() {
	[[ $(<"$TMP/mail") =~ $1 ]]
}

mails() {
	local name=$'my völ\nBcc: x'

	mock_sendmail
	make_disks 2 16M
	tool 0 table --mesh 2 --assume-zeroed "${DISKS[@]}"
	dmsetup --manglename none --noudevsync create "$name" --table "$OUTPUT"
	defer dmsetup --manglename none --noudevsync remove "$name"
	watching --repeat 1 "$name"
	tool 0 fail "$name" 1
	wait_until mailed 'array-degraded \(critical, still\)'
	stop_watching
	mailed $'^args: -i root\nTo: root\nSubject: [^\n]*my v.xc3.xb6l.x0aBcc: x: member-failed'
	refuse mailed $'\nBcc|array-started'

	: >"$TMP/mail"
	tool 0 monitor --oneshot --mail off
	tool 0 monitor --oneshot --alert /bin/true
	tool 2 monitor --oneshot --mail=-oQ/tmp
	expect_eq "$(<"$TMP/mail")" ''
	tool 0 monitor --oneshot --test --mail ops@example.org
	mailed 'args: -i ops@example.org.*this is a test'
}

finds_a_mangled_name() {
	make_disks 2 16M
	tool 0 table --mesh 2 --assume-zeroed "${DISKS[@]}"
	dmsetup create 'my völ' --table "$OUTPUT"
	defer dmsetup remove 'my völ'
	tool 0 fail 'my völ' 0
	tool 0 monitor --oneshot '/dev/mapper/my völ'
	says array-degraded
}

requests() {
	count_io "$1"
	echo $((IO[reads] + IO[meta_reads] + IO[writes] + IO[meta_writes] + IO[flushes]))
}

# Each reminder takes a look of the monitor's, and a search follows each.
lets_time_pass() {
	: >"$TMP/heard"
	hears array-degraded
	: >"$TMP/heard"
	hears array-degraded
}

# Disk 4 is a spare, and 5 is nobody's. D0 is out by the admin's wish, and D1 for no known cause.
lets_disks_sleep() {
	make_disks 6 16M
	created 2x2
	tool 0 add vol "${DISKS[4]}"
	tool 0 status
	cycle_array
	disk all reset
	watching --repeat 1 --spare-delay 3600
	tool 0 fail vol 0
	message fail 1
	hears 'member-failed: D1'
	lets_time_pass
	expect_eq "$(requests 4,5)" 0 "the number of requests to the unused disks"
	disk all reset
	tool 3 status
	lets_time_pass
	expect_eq "$(requests all)" 0 "the number of requests"
	expect_status health DDAA
}

dead_spare() {
	make_disks 3 16M
	created 2
	tool 0 add vol "${DISKS[2]}"
	tool 0 status
	watching
	disk 2 dead
	tool 0 scrub vol --wait
	hears 'spare-failed: the spare /dev/mapper/td2 cannot be read'
	tool 0 status --json
	json_is '.arrays[0] | [.spares, .failed_spares, .scrub_ended > 0]' '[[],["/dev/mapper/td2"],true]'
	tool 0 remove vol "${DISKS[2]}"
	shows .spare_disks '[]'
}

replaces_as_the_manual_says() {
	make_disks 3 16M
	created 2
	tool 0 add vol "${DISKS[2]}"
	watching
	tool 0 fail vol D1
	hears spare-used
	tool 0 remove vol D1
	says 'former D1, /dev/mapper/td1, is out' 'leave that one in'
	tool 0 remove vol "${DISKS[1]}"
	tool 1 remove vol D0
	wait_status health AA
	tool 0 status
	says 'To be pulled: /dev/mapper/td1, which was D1'
}

load() {
	seeded-io churn "$VOL" 1 "${SPAN[@]}" --block 4K --requests 150 --threads 4
}

loaded_until() {
	load
	"$@"
}

names_a_slow_disk() {
	created 2x2 --layout raid4
	disk all stall 100 12
	load
	shows '[.members[].slow]' '[false,false,false,false]'
	disk all stall 0 0
	disk 1 stall 100 40
	wait_until loaded_until shows '[.members[].slow]' '[false,true,false,false]'
	tool 0 status
	says 'D1 is slow: it takes [0-9]+ ms'
	watching
	hears 'member-slow: D1'
	disk 1 stall 0 0
	wait_until loaded_until heard 'member-keeps-up: D1'
}

did_not_start() {
	local uuid

	created 3
	read_status
	uuid=${STATUS[uuid]}
	tool 0 stop vol
	disk 0,1 dead
	tool 1 assemble --scan --uuid "$uuid"
	tool 4 status vol
	says '^vol: failed, not started' 'D0 and D1'
	shows '[.name, .state, .started]' '["vol","failed",false]'
	tool 4 status --prometheus
	says 'meshraid_started\{array="vol",[^ ]* 0'
	tool 0 monitor --oneshot vol
	says 'vol: array-not-started'
	disk 0,1 ok
	tool 0 assemble vol --uuid "$uuid"
	tool 0 stop vol
	tool 0 status

	# Nor is one missed that has been given up.
	tool 1 assemble vol "${DISKS[2]}"
	tool 4 status
	tool 0 wipe "${DISKS[@]}"
	tool 0 status
}

# udev_knows DISK HOST
udev_knows() {
	printf 'I:1\nE:MESHRAID_UUID=%s\nE:MESHRAID_HOST=%s\n' "$UUID" "$2" \
		>"/run/udev/data/b$(number_of "${DISKS[$1]}")"
}

never_assembled() {
	UUID=$(</proc/sys/kernel/random/uuid)
	make_disks 1 16M
	mkdir -p /run/udev/data
	defer rm -r /run/udev
	udev_knows 0 other
	tool 0 status
	udev_knows 0 this
	tool 4 status
	says "$UUID: failed, not started" 'td0 belongs to it'
}

keeps_a_liar_out() {
	created 3x3 --verify --layout raid4
	seeded-io write "$VOL" 1 --length 8M --block 1M
	disk 0 bad "$DATA" 8
	holds 1
	disk 0 corrupt "$DATA" 4096
	seeded-io check "$VOL" 1 --length 8M --block 64K
	wait_status health DAAAAAAAA
	tool 0 monitor --oneshot
	expect_status health DAAAAAAAA
}

nbd_dies() {
	make_disks 2 16M
	modprobe nbd
	nbdkit -U "$TMP/socket" -P "$TMP/pid" file "${DISKS[1]}"
	wait_until test -s "$TMP/pid"
	nbd-client -unix "$TMP/socket" /dev/nbd0
	defer nbd-client -d /dev/nbd0
	tool 0 create vol --mesh 2 "${DISKS[0]}" /dev/nbd0
	defer meshraid stop vol
	cycle_array
	disk all reset
	tool 0 status
	expect_eq "$(requests all)" 0 "the number of requests"
	kill -KILL "$(<"$TMP/pid")"
	wait_until shows '[.state, .members[1].gone]' '["degraded",true]'
	expect_status health AA
	tool 0 monitor --oneshot --returns 0
	expect_status health AD
}

run_case "warnings are mailed and repeated, and no name becomes a header" mails
run_case "an array is found by the name that dmsetup was given" finds_a_mangled_name
run_case "neither status nor the monitor reads a disk that has not changed" lets_disks_sleep
run_case "a spare that dies is found by the next scrub, and listed" dead_spare
run_case "fail and remove work when a spare has taken the slot" replaces_as_the_manual_says
run_case "a slow member is named until it keeps up, and a busy one is not" names_a_slow_disk
run_case "an array that did not start is reported, and a stopped one is not" did_not_start
run_case "so is one whose members only udev has seen, unless it is another host's" never_assembled
run_case "a dead NBD connection is noticed without a request" nbd_dies
[[ ${MESHRAID_FULL-} != 1 ]] || run_case "a member that kept lying stays out" keeps_a_liar_out
finish
