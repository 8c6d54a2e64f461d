#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
#
# Growing onto more members.

. "${0%/*}/lib/mesh.sh"

# halfway SHAPE: 3x3 had 24 stripes of 16 KiB chunks, and at least 8 of them have moved.
halfway() {
	filled raid5 3x3 32 24
	widen "$1"
	pause_at 8 reload_array reshape
	expect_eq "${STATUS[reshape]} ${STATUS[length]}" "3x3 3072"
}

# expect_reshaped SEED: takes the new space, and fills it so that mesh-parity can judge all stripes.
expect_reshaped() {
	local bytes=$((GEOMETRY[3] * 512)) data_members="(${GEOMETRY[1]//x/-1)*(}-1)"

	wait_status reshape -
	wait_idle
	expect_eq "${STATUS[health]//A/} ${STATUS[lost]}" " 0" "the members out, and what is lost"
	GEOMETRY[3]=$((STRIPES * GEOMETRY[2] * data_members))
	expect_eq "${STATUS[length]}" "${GEOMETRY[3]}" "the new length"
	reload_array
	seeded-io check "$VOL" "$1" --length "$bytes"
	seeded-io check "$VOL" 0 --offset "$bytes"
	seeded-io write "$VOL" "$1" --offset "$bytes" --block 1M
	expect_parity "$1"
}

# reshapes LAYOUT FROM TO CHUNK STRIPES [OPTION...]
reshapes() {
	filled "$1" "$2" "${@:4}"
	widen "$3"
	reload_array reshape
	expect_reshaped 1
}

under_load() {
	filled raid5 3x3 32 48
	widen 4x4
	start_churn
	reload_array reshape
	wait_status reshape -
	stop_churn
	expect_reshaped 1
}

only_used_space_moves() {
	unused_array 3x3 180
	seeded-io write "$VOL" 1 --offset 36M --length 768K
	widen 4x3
	cycle_array
	reset_io
	reload_array reshape
	wait_status reshape -
	count_io
	expect_eq "${IO[write_bytes]}" $((2 * 768 << 10)) "what was written for two stripes"
	expect "${IO[read_bytes]} <= 9 * 3 * 64 << 10"
	expect_status used 1536
	expect_parity 1 96 2
	seeded-io check "$VOL" 0 --length 1M
	seeded-io check "$VOL" 0 --offset $((36 * 1024 + 768))K --length 1M
}

obeys_the_rate_and_frozen() {
	local reached

	halfway 4x3
	reached=${STATUS[done]}
	message idle
	seeded-io check "$VOL" 1
	expect_status 'done' "$reached"
	expect_eq "${STATUS[action]}" reshape
	message frozen
	message max_recovery_rate 0
	seeded-io write "$VOL" 2
	expect_status 'done' "$reached"
	message idle
	expect_reshaped 2
}

# three_fail SHAPE LIST HEALTH
three_fail() {
	halfway "$1"
	disk "$(slot_disks "$2")" dead
	seeded-io check "$VOL" 1
	seeded-io write "$VOL" 2
	full_speed
	wait_status reshape -
	expect_status health "$3"
	seeded-io check "$VOL" 2
	disk all ok
	cycle_array
	expect_reshaped 2
}

a_rebuild_comes_between() {
	halfway 4x3
	replace_members 1,4,10
	reload_array "${REBUILD[@]}" max_recovery_rate 1
	expect_status action recover
	expect_eq "${STATUS[reshape]}" 3x3
	full_speed
	expect_reshaped 1
}

a_replace_comes_between() {
	halfway 4x3
	add_heirs 2,9
	reload_array "${REPLACE[@]}"
	wait_status released 2,9
	MEMBERS[2]=${DISKS[12]} MEMBERS[9]=${DISKS[13]}
	expect_reshaped 1
}

read_only_midway() {
	halfway 4x4
	stop_array
	disk all reset
	start_array --readonly
	expect_status reshape 3x3
	seeded-io check "$VOL" 1
	expect_data_without 0,1,4 1
	expect_data_without 3,5,12 1
	stop_array
	expect_no_writes
	start_array
	expect_reshaped 1
}

has_ended() {
	status_is action failed || [[ ${STATUS[reshape]} == - ]]
}

# cut_once STRIPE WRITES [LOAD]: the power fails so many writes after that stripe has moved.
cut_once() {
	filled raid5 3x3 32 24
	widen 4x3
	pause_at "$1" reload_array reshape
	disk all cut-after "$2"
	full_speed
	[[ -z ${3-} ]] || seeded-io write "$VOL" 2 --block 40K || expect_status action failed
	wait_until has_ended
	crash blocks
	absent 0,4,10
	start_array
	seeded-io check "$VOL" 1 ${3:+--or 2}
	[[ -z ${3-} ]] || seeded-io write "$VOL" 1 --block 1M
	present 0,4,10
	reload_array
	expect_reshaped 1
}

# power_cut STRIPE QUICK_WRITES [LOAD]
power_cut() {
	local writes

	for writes in $(pick "$2" "$(seq 1 11 250)"); do
		cut_once "$1" "$writes" "${3-}"
		start_afresh
	done
}

# refused_as REGEX LAYOUT SHAPE CHUNK SECTORS [OPTION...]
refused_as() {
	local GEOMETRY=("${@:2:4}") MEMBERS=("${MEMBERS[@]:0:${3//x/*}}")

	expect_refusal "$1" "${@:6}"
}

refusals() {
	local cause='only lengthens sides, and keeps the layout, chunk size and dimensions'

	filled raid5 3x3 32 24
	stop_array
	widen 4x3
	refused_as "$cause" raid5 2x3 32 1024 reshape
	refused_as "$cause" raid5 6x2 32 3072 reshape
	refused_as "$cause" raid5 4x3 64 3072 reshape
	refused_as "$cause" raid4 4x3 32 3072 reshape
	refused_as "$cause" raid5 2x2x3 32 1024 reshape
	refused_as 'wrong slot' raid5 3x4 32 3072 reshape
	refused_as 'until the reshape is finished the volume has 3072' raid5 4x3 32 4608 reshape
	expect_refusal 'shape does not match'
	expect_refusal 'read-only' --readonly reshape
	disk 10 corrupt 0 8
	expect_refusal 'member 10 .* is not blank' reshape
	absent 10
	expect_refusal 'needs all its new members' reshape

	GEOMETRY[1]=3x3 MEMBERS=("${DISKS[@]:0:9}")
	start_array
	expect_parity 1
}

mismatches_are_repaired_first() {
	filled raid5 3x3 32 6
	disk 1 corrupt $DATA 1
	message check
	wait_idle
	widen 4x3
	refuse reload_array reshape
	expect_log 'a scrub has found mismatches'
	message repair
	wait_idle
	reload_array reshape
	expect_reshaped 1
}

refusals_midway() {
	halfway 4x3
	refuse message check
	expect_log 'a reshape is not finished'
	stop_array
	refused_as 'shape does not match' raid5 3x3 32 3072
	refused_as 'until the reshape is finished' raid5 4x3 32 4608
	widen 5x3
	expect_refusal 'a reshape is not finished' reshape
}

run_case "raid5 3x3 gains a row" reshapes raid5 3x3 4x3 128 13
run_case "raid4 3x3 gains a row" reshapes raid4 3x3 4x3 32 13
run_case "raid4 3x3 gains a row and a column" reshapes raid4 3x3 4x4 8 40 consistency bitmap
run_case "raid5 3x3 gains both under load" under_load
run_case "one dimension, with the largest chunk" reshapes raid5 3 4 2048 3
run_case "three dimensions" reshapes raid5 2x3x2 3x3x3 16 20 verify on
run_case "only used space is moved" only_used_space_moves
run_case "it keeps below max_recovery_rate, and stays while frozen" obeys_the_rate_and_frozen
run_case "three old members may fail midway" three_fail 4x3 0,1,3 DDADAAAAAAAA
run_case "so may old and new ones" three_fail 4x4 0,3,12 DAADAAAAAAAADAAA
run_case "three members are rebuilt midway" a_rebuild_comes_between
run_case "two members are replaced midway" a_replace_comes_between
run_case "a read-only start midway has the data, and writes nothing" read_only_midway
run_case "the power may fail while stripes are written over their own source" power_cut 0 100
run_case "or later, while they go to the gap" power_cut 8 60
run_case "or under load" power_cut 8 150 load
run_case "what is no reshape is refused with the cause, and nothing is written" refusals
run_case "a reshape waits for the repair of what a scrub has found" mismatches_are_repaired_first
run_case "midway, a scrub, the old shape, the new length and another reshape are refused" refusals_midway
finish
