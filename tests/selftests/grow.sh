#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Growing onto larger members, and file systems that stay in use while their array grows.

. "${0%/*}/lib/mesh.sh"

# Nine disks of SIZE, of which the members show the first 16 MiB.
short_members() {
	local spec='' i

	make_disks 9 "$1"
	for i in {0..8}; do
		spec+="part$i,,,rw,0 32768 linear ${DISKS[i]} 0;"
		MEMBERS[i]=/dev/mapper/part$i
	done
	dmsetup create --concise "${spec%;}"
}

# show_all SLOT...
show_all() {
	local sectors i

	sectors=$(blockdev --getsz "${DISKS[0]}")
	for i; do
		dmsetup reload "part$i" --table "0 $sectors linear ${DISKS[i]} 0"
	done
	dmsetup resume "${@/#/part}"
}

# grow_to MIB [OPTION...]: so much of each member holds data.
grow_to() {
	GEOMETRY[3]=$(($1 * 4 * 2048))
	reload_array grow "${@:2}"
	expect_status length "${GEOMETRY[3]}"
}

# grows DISK_SIZE MIB
grows() {
	local last=(--offset $(($2 * 4 - 1))M) head=(--length 1M)

	short_members "$1"
	unused_array 3x3 4
	seeded-io write "$VOL" 1
	show_all {0..8}
	disk all corrupt $((DATA + $2 * 2048 - 512)) 512
	start_churn "${head[@]}"
	grow_to "$2"
	stop_churn
	expect_eq "${STATUS[action]} ${STATUS[used]} ${STATUS[used_map]}" "idle 2048 1"
	seeded-io check "$VOL" 0 "${last[@]}"
	seeded-io write "$VOL" 2 "${last[@]}"
	expect_parity 1
	expect_parity 2 $(($2 * 16 - 4)) 4

	crash
	absent 0,1,3
	start_array
	expect_status used 4096
	seeded-io check "$VOL" 1 "${head[@]}"
	seeded-io check "$VOL" 2 "${last[@]}"
}

# The regions double, and must still say what member 4 has missed.
a_member_is_out() {
	short_members 1T
	filled raid5 3x3 128 4
	message fail 4
	seeded-io write "$VOL" 2 --length 1M
	show_all {0..8}
	grow_to 1000000 hold 4
	seeded-io write "$VOL" 3 --offset 3T --length 1M
	reload_array
	wait_idle
	expect_status health AAAAAAAAA
	expect_parity 2
	expect_parity 3 $((3 << 22)) 4
}

# The used map's pages move, and the new layout holds after about 120 writes and flushes.
# The old table fits both.
power_cut() {
	local writes

	short_members 64G
	for writes in $(pick '60 125' "$(seq 1 5 150)"); do
		unused_array 3x3 8
		seeded-io write "$VOL" 1 --length 1M
		stop_array
		GEOMETRY[3]=$((60000 * 4 * 2048)) MEMBERS=("${DISKS[@]}")
		disk all cut-after "$writes"
		start_array grow
		crash blocks
		GEOMETRY[3]=4096
		start_array
		grow_to 60000
		expect_eq "${STATUS[health]} ${STATUS[used]}" "AAAAAAAAA 2048"
		expect_parity 1 0 4
		stop_array
		disk all wipe
		MEMBERS=("${DISKS[@]/td/part}")
	done
}

refusals() {
	short_members 40T
	filled raid5 3x3 128 4 used_map off
	stop_array
	show_all {0..7}
	GEOMETRY[3]=$((100 * 4 * 2048))
	expect_refusal 'no used map.*upgrade' grow
	GEOMETRY[3]=2048
	start_array upgrade
	stop_array
	GEOMETRY[3]=$((100 * 4 * 2048))
	expect_refusal 'a larger disk for member 8' grow
	show_all 8
	expect_refusal 'add the option grow'
	expect_refusal 'read-only' --readonly grow
	GEOMETRY[3]=$((39 * 4 << 31))
	expect_refusal "the used map covers at most $((520000000 * 4 * 128));" grow
	GEOMETRY[3]=2048
	start_array
	expect_parity 1
}

no_room_for_the_map() {
	short_members 1T
	unused_array 3x3 4
	stop_array
	MEMBERS=("${DISKS[@]}") GEOMETRY[3]=$((4 * ((1 << 31) - DATA)))
	expect_refusal 'is too small' grow
}

# Rewrites four files, directly and through the cache, and counts its rounds in $TMP/rounds.
keep_writing() {
	local n file

	for ((n = 1; ; n++)); do
		file=$TMP/mnt/$((n % 4))
		seeded-io write "$file" "$n" --length $((n % 4 * 60 + 20))K --block 36K
		cp "$file" "$file.copy"
		echo "$n" >>"$TMP/rounds"
		[[ ! -e $TMP/enough ]] || break
	done
}

has_done_rounds() {
	local rounds

	mapfile rounds <"$TMP/rounds"
	ROUNDS=${#rounds[@]}
	((ROUNDS >= $1))
}

await_a_round() {
	has_done_rounds 0
	wait_until has_done_rounds $((ROUNDS + 2))
}

ext4() {
	case $1 in
	make) mkfs.ext4 -q -b 4096 -N 256 -E lazy_journal_init,resize=65536 "$VOL" ;;
	resize) resize2fs "$VOL" ;;
	check) e2fsck -fn "$VOL" ;;
	esac
}

# With these variables, mkfs.xfs accepts less than 300 MB.
xfs() {
	case $1 in
	make) QA_CHECK_FS=1 TEST_DEV=1 TEST_DIR=1 mkfs.xfs -q -d agcount=2,noalign "$VOL" ;;
	resize) xfs_growfs "$TMP/mnt" ;;
	check) xfs_repair -n "$VOL" ;;
	esac
}

# expect_room MIB
expect_room() {
	expect "$(stat -fc '%b * %S' "$TMP/mnt") >> 20 > $1"
}

expect_files() {
	local n

	has_done_rounds 4
	for ((n = ROUNDS - 3; n <= ROUNDS; n++)); do
		seeded-io check "$TMP/mnt/$((n % 4))" "$n"
		seeded-io check "$TMP/mnt/$((n % 4)).copy" "$n"
	done
	sha256sum -c "$TMP/sums"
}

# From 40 MiB to 80 on larger members, and to 120 on more.
stays_in_use() {
	local writer

	short_members 24M
	unused_array 3x3 160
	"$1" make
	mkdir "$TMP/mnt"
	mount -t "$1" "$VOL" "$TMP/mnt"
	head -c 1M /dev/urandom >"$TMP/mnt/kept"
	sha256sum "$TMP/mnt/kept" >"$TMP/sums"
	: >"$TMP/rounds"
	keep_writing &
	writer=$!
	defer wait
	defer touch "$TMP/enough"

	show_all {0..8}
	await_a_round
	grow_to 20
	"$1" resize
	expect_room 60

	add_heirs 4 24M
	reload_array "${REPLACE[@]}" max_recovery_rate 1
	await_a_round
	expect_status action replace
	full_speed
	wait_status released 4
	MEMBERS[4]=${DISKS[9]}

	widen 4x3 24M
	reload_array reshape max_recovery_rate 1
	await_a_round
	expect_status action reshape
	full_speed
	wait_status reshape -
	GEOMETRY[3]=${STATUS[length]}
	reload_array
	"$1" resize
	expect_room 100

	await_a_round
	touch "$TMP/enough"
	wait $writer
	umount "$TMP/mnt"
	expect_clean_check
	"$1" check
	mount -t "$1" "$VOL" "$TMP/mnt"
	expect_files
}

[[ -z ${MESHRAID_FULL-} ]] || run_case "members grow from 16 MiB to 1 GiB, under load" grows 1G 1020
run_case "on 8 TiB, the used map moves behind the data" grows 8T $(((8 << 20) - 134))
run_case "a member that was out meanwhile catches up" a_member_is_out
run_case "the power may fail at any write" power_cut
run_case "what cannot grow is refused with the cause, and nothing is written" refusals
run_case "so is a length that leaves no room for the used map" no_room_for_the_map
run_case "ext4 stays in use through larger members, a replace and a reshape" stays_in_use ext4
run_case "so does XFS" stays_in_use xfs
finish
