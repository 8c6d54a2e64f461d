# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2034,SC2120
#
# Short words for the tests of the target. Includes base.sh. LIST is like "0,4,8".
#
#   filled LAYOUT SHAPE CHUNK STRIPES [OPTION...]
#                              Makes disks of 16 MiB if there are none, and a synced array that
#                              holds seed 1. Member sector 0 of the data is disk sector $DATA.
#   small_array [OPTION...]    The same for raid4 3x3 with 8 stripes of 32 KiB chunks: 1 MiB.
#   unused_array SHAPE STRIPES [OPTION...]
#                              A new raid5 array with chunks of 64 KiB, on disks that hold garbage.
#   crash [TEAR]               Cuts the power and stops the array. Unflushed writes are dropped.
#   restart_array [--readonly] [OPTION...]
#   start_afresh               Removes the array and the case's disks, for another round.
#   cycle_array                Suspends and resumes, which takes back members that answer again.
#   fail_members LIST, absent LIST, present LIST
#   replace_members LIST       Puts new disks into MEMBERS, and sets REBUILD to the options for them.
#   add_heirs LIST [SIZE]      Makes new disks, and sets REPLACE to the options for them.
#   widen SHAPE [SIZE]         Puts new disks into MEMBERS for a larger shape, and that into GEOMETRY.
#   slot_disks LIST            Prints the DISKLIST of those that are in these slots.
#   pause_at STRIPE COMMAND... COMMAND starts background work, which is frozen a step past STRIPE.
#   full_speed                 Lets it go on.
#   add_fault_layer            Restarts the array so that "fault WHERE MODE..." works.
#   start_churn [OPTION...], stop_churn
#                              Verified I/O in the background, on a volume that holds seed 1.
#   expect_parity [SEED [FIRST_STRIPE STRIPES]]
#                              The members hold exactly this data and its parity.
#   expect_data_without LIST SEED [OPTION...]
#                              A read-only start without these members has the data.
#   expect_no_writes [LIST]    Since the counters were reset.
#   expect_refusal REGEX [OPTION...]
#                              A start fails, logs this, and writes to no disk.
#   expect_unreadable RANGES SEED
#                              Just these volume ranges, each "SECTOR SECTORS", give errors.

# shellcheck source=tests/selftests/lib/layer.sh
. "${0%/*}/lib/layer.sh"

DATA=8192
SCSI_DEBUG=/sys/bus/pseudo/drivers/scsi_debug
FIRST_SUPER=0 SECOND_SUPER=8064

filled() {
	local data_members="(${2//x/-1)*(}-1)"

	((${#DISKS[@]})) || make_disks $((${2//x/*})) 16M
	make_array "$1" "$2" "$3" $(($3 * $4 * data_members)) nosync "${@:5}"
	STRIPES=$4
	seeded-io write "$VOL" 1 --block 1M
}

small_array() {
	filled raid4 3x3 64 8 "$@"
}

unused_array() {
	local data_members="(${1//x/-1)*(}-1)"

	((${#DISKS[@]})) || make_disks $((${1//x/*})) 16M
	disk all corrupt $DATA $(($2 < 16 ? $2 * 128 : 2048))
	make_array raid5 "$1" 128 $((128 * $2 * data_members)) "${@:3}"
	STRIPES=$2
}

crash() {
	disk all tear "${1:-drop}"
	disk all off
	stop_array
	disk all on
}

restart_array() {
	stop_array
	start_array "$@"
}

start_afresh() {
	remove_own_disks
	DISKS=()
}

cycle_array() {
	dmsetup suspend "$ARRAY"
	dmsetup resume "$ARRAY"
}

fail_members() {
	local i

	for i in ${1//,/ }; do
		message fail "$i"
	done
}

absent() {
	local i

	for i in ${1//,/ }; do
		MEMBERS[i]=-
	done
}

present() {
	local i

	for i in ${1//,/ }; do
		MEMBERS[i]=${DISKS[i]}
	done
}

replace_members() {
	local slots next=${#DISKS[@]} i

	IFS=, read -ra slots <<<"$1"
	make_disks ${#slots[@]} 16M
	REBUILD=()
	for i in "${slots[@]}"; do
		MEMBERS[i]=${DISKS[next++]}
		REBUILD+=(rebuild "$i")
	done
}

# Blank, but with garbage where the data goes.
make_dirty_disks() {
	local first=${#DISKS[@]}

	make_disks "$1" "${2:-16M}"
	disk "$(seq -s, "$first" $((first + $1 - 1)))" corrupt $DATA 1024
}

add_heirs() {
	local slots next=${#DISKS[@]} i

	read -ra slots <<<"${1//,/ }"
	make_dirty_disks ${#slots[@]} "${2-}"
	REPLACE=()
	for i in "${slots[@]}"; do
		REPLACE+=(replace "$i" "${DISKS[next++]}")
	done
}

# In either shape, members are listed in the order of their coordinates.
widen() {
	local old=("${MEMBERS[@]}") kept=0 next=${#DISKS[@]} from to slot rest axis

	IFS=x read -ra from <<<"${GEOMETRY[1]}"
	IFS=x read -ra to <<<"$1"
	make_dirty_disks $((${1//x/*} - ${#old[@]})) "${2-}"
	for ((slot = 0; slot < ${1//x/*}; slot++)); do
		for ((rest = slot, axis = ${#to[@]} - 1; axis >= 0; rest /= to[axis--])); do
			((rest % to[axis] < from[axis])) || break
		done
		if ((axis < 0)); then
			MEMBERS[slot]=${old[kept++]}
		else
			MEMBERS[slot]=${DISKS[next++]}
		fi
	done
	GEOMETRY[1]=$1
}

slot_disks() {
	local list='' i

	for i in ${1//,/ }; do
		list+=,${MEMBERS[i]##*td}
	done
	echo "${list#,}"
}

# The step that meets the hang is the last: at 1 KiB/s it earns a long rest.
pause_at() {
	disk all hang $((DATA + $1 * GEOMETRY[2])) 1
	"${@:2}"
	wait_until is_holding all
	message max_recovery_rate 1
	disk all release
	message frozen
	wait_until has_passed $(($1 * GEOMETRY[2]))
	expect "${STATUS[done]} < ${STATUS[total]}"
}

has_passed() {
	read_status
	((STATUS[done] > $1))
}

full_speed() {
	message max_recovery_rate 0
	message idle
}

add_fault_layer() {
	local paths

	IFS=', ' read -ra paths <<<"${MEMBERS[*]}"
	stop_array
	meshraid assemble "$ARRAY" --fault-layer "${paths[@]}"
	defer meshraid stop "$ARRAY"
}

start_churn() {
	rm -f "$TMP/churning"
	seeded-io churn "$VOL" 1 --ready "$TMP/churning" "$@" &
	CHURN=$!
	defer end_churn
	wait_until test -e "$TMP/churning"
}

stop_churn() {
	kill "$CHURN"
	wait "$CHURN"
	CHURN=''
}

end_churn() {
	[[ -z $CHURN ]] || stop_churn
}

expect_parity() {
	mesh-parity "${GEOMETRY[@]:0:3}" "$DATA" "${2:-0}" "${3:-$STRIPES}" "${1:--}" "${MEMBERS[@]%,*}"
}

expect_data_without() {
	local MEMBERS=("${MEMBERS[@]}")

	absent "$1"
	restart_array --readonly
	seeded-io check "$VOL" "${@:2}"
}

expect_no_writes() {
	count_io "${1:-all}"
	expect_eq $((IO[writes] + IO[meta_writes])) 0 "the number of writes"
}

expect_refusal() {
	disk all reset
	mark_log
	refuse start_array "${@:2}"
	expect_log "meshraid: .*($1)"
	expect_no_writes
}

expect_unreadable() {
	refuse seeded-io check "$VOL" "$2"
	expect_match "$OUTPUT" 'wrong=0 '
	OUTPUT=${OUTPUT%$'\n'*}
	expect_eq "${OUTPUT//error /}" "$1" "what cannot be read"
}

# number_of DEVICE: its major:minor, by which the kernel log may name it.
number_of() {
	stat -Lc %Hr:%Lr "$1"
}

# Sets FOUND to the three disks of scsi_debug, once they are there.
find_scsi_disks() {
	FOUND=("$SCSI_DEBUG"/adapter*/host*/target*/*/block/*)
	((${#FOUND[@]} == 3)) && FOUND=("${FOUND[@]/*\//\/dev\/}") &&
		[[ -b ${FOUND[0]} && -b ${FOUND[1]} && -b ${FOUND[2]} ]]
}

event_count() {
	dmsetup info -c --noheadings -o events "$ARRAY"
}

has_event_after() {
	(($(event_count) > $1))
}

# in_time COMMAND...: it ends while a member still hangs. It may be stuck where no signal helps.
in_time() {
	rm -f "$TMP/ended"
	{
		local code=0

		"$@" || code=$?
		echo $code >"$TMP/ended"
	} &
	wait_until test -s "$TMP/ended"
	expect_eq "$(<"$TMP/ended")" 0 "the status of $*"
}

is_holding() {
	count_io "$1"
	((IO[held]))
}

# Background work that was started with max_recovery_rate 1 has done a first part.
has_begun() {
	read_status
	((STATUS[done] > 0))
}
