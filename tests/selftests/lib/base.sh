# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2030,SC2031,SC2034
#
# What every selftest stands on. A selftest reads:
#
#	. "${0%/*}/lib/base.sh"
#
#	survives() {
#		make_disks 9 16M
#		make_array raid5 3x3 128 8192 nosync
#		seeded-io write "$VOL" 1
#		disk "$1" dead
#		seeded-io check "$VOL" 1
#		expect_status health "$2"
#	}
#
#	run_case "the corner may die" survives 8 AAAAAAAAD
#	finish
#
# Cases
#   run_case TITLE COMMAND...  One KTAP result. COMMAND runs in a subshell with errexit, so any
#                              command that fails ends the case and is reported with its line.
#                              "! COMMAND" escapes errexit: use refuse. The case's output is shown
#                              only if it fails. Its disks, and whatever is stacked or mounted on
#                              them, are removed afterwards. Disks made outside a case last until
#                              the script ends.
#   finish                     The last command: prints the plan, and fails if a case did.
#   note TEXT...               A KTAP diagnostic, shown even if the case passes.
#   fail TEXT...               Ends the case.
#   defer COMMAND...           Runs when the case ends, last first, before the disks go.
#   pick QUICK FULL            Prints FULL under MESHRAID_FULL=1, else QUICK.
#   $TMP                       An empty directory of the case's own.
#
# Assertions
#   expect_eq GOT WANTED [WHAT], expect_match GOT REGEX [WHAT], expect 'ARITHMETIC'
#   refuse COMMAND...          COMMAND must fail. Sets OUTPUT (both streams) and EXIT_CODE.
#   wait_until COMMAND...      Polls; fails the case after WAIT_LIMIT seconds.
#
# Disks. A DISK is a number: disk 4 is /dev/mapper/td4 and ${DISKS[4]}. DISKLIST is "4", "0,1,2"
# or "all". Only make_disks starts a process.
#   make_disks COUNT SIZE [LOGICAL [PHYSICAL]]
#                              Adds blank disks. SIZE is in bytes, or ends in K, M, G, T or P.
#                              The first call also sets MEMBERS to them.
#   disk DISKLIST COMMAND...   Faults, power and the rest: see tests/rig/testdisk/control.c.
#   count_io [DISKLIST]        Sums the counters into IO: ${IO[reads]}, ${IO[meta_writes]}...
#   reset_io                   Zeroes all counters and splits them at the array's data offset.
#
# Arrays. All act on the array named $ARRAY ("vol"); $VOL is its device.
#   MEMBERS                    The table's member words. Edit freely: MEMBERS[3]=-
#   make_array LAYOUT SHAPE CHUNK_SECTORS SECTORS [OPTION...]
#                              Sets GEOMETRY to the first four, then does start_array.
#   start_array [--readonly] [OPTION...], reload_array [--readonly] [OPTION...], stop_array
#   array_table [OPTION...]    Sets TABLE from GEOMETRY and MEMBERS.
#   message WORD...            Sends a message and prints the reply.
#   read_status                Sets STATUS_LINE, and STATUS: layout, members, health, done, total,
#                              action, mismatches, data_offset, and each key=value.
#   status_is FIELD PATTERN, expect_status FIELD PATTERN, wait_status FIELD PATTERN
#                              Each reads the status afresh. PATTERN is a glob.
#   wait_idle                  Until the action is idle and no member is catching up.
#   expect_clean_check         Scrubs, and expects no mismatch.
#
# The kernel log, since the case began or since mark_log
#   mark_log, read_log (sets LOG), log_has REGEX, expect_log REGEX, expect_no_log REGEX
#
# Data: see the head of tests/rig/seeded-io.c.

set -u

TESTDISK=/sys/kernel/debug/testdisk
ARRAY=vol
VOL=/dev/mapper/vol
WAIT_LIMIT=120
DISKS=() MEMBERS=() GEOMETRY=() DEFERRED=()
declare -A STATUS=() IO=()
CASES=0 FAILURES=0 FIRST_OWN_DISK=0

note() {
	local line

	while IFS= read -r line; do
		printf '# %s\n' "$line"
	done <<<"$*" >&"$KTAP"
}

fail() {
	local i

	echo "$*" >&2
	for ((i = 1; i < ${#FUNCNAME[@]} - 1; i++)); do
		[[ ${BASH_SOURCE[i]} == "${BASH_SOURCE[0]}" ]] ||
			echo "  at ${BASH_SOURCE[i]##*/}:${BASH_LINENO[i - 1]}" >&2
	done
	exit 1
}

defer() {
	DEFERRED+=("${*@Q}")
}

pick() {
	if [[ ${MESHRAID_FULL-} == 1 ]]; then echo "$2"; else echo "$1"; fi
}

end_case() {
	local code=$?

	trap - ERR
	set +e
	if ((code)); then
		read_log
		printf '%s' "$LOG" | tail -n 25
	fi
	clean_up || code=1
	exit "$code"
}

# Must not be called as part of a condition, which would switch errexit off.
run_case() {
	local title=$1 output=$SCRATCH/output code

	shift
	CASES=$((CASES + 1))
	(
		DEFERRED=() FIRST_OWN_DISK=${#DISKS[@]} TMP=$SCRATCH/$CASES
		mkdir "$TMP"
		mark_log
		trap end_case EXIT
		trap 'fail "status $? from: $BASH_COMMAND"' ERR
		set -eE -o pipefail
		"$@"
	) >"$output" 2>&1
	code=$?
	if ((code == 0)); then
		echo "ok $CASES $title"
	else
		note "$(<"$output")"
		echo "not ok $CASES $title"
		FAILURES=$((FAILURES + 1))
	fi
}

finish() {
	echo "1..$CASES"
	((CASES > 0 && FAILURES == 0))
}

expect_eq() {
	[[ $1 == "$2" ]] || fail "${3:-value} is '$1', expected '$2'"
}

expect_match() {
	[[ $1 =~ $2 ]] || fail "${3:-text} does not match '$2': $1"
}

expect() {
	(($1)) || fail "not true: $1"
}

refuse() {
	EXIT_CODE=0
	"$@" >"$SCRATCH/refusal" 2>&1 || EXIT_CODE=$?
	OUTPUT=$(<"$SCRATCH/refusal")
	((EXIT_CODE)) || fail "should have failed: $*"$'\n'"$OUTPUT"
	((EXIT_CODE < 126)) || fail "status $EXIT_CODE is no refusal: $*"$'\n'"$OUTPUT"
}

wait_until() {
	local deadline=$((SECONDS + WAIT_LIMIT))

	until "$@"; do
		((SECONDS < deadline)) || fail "gave up waiting for: $* ${STATUS_LINE:+($STATUS_LINE)}"
		read -r -t 0.05 -u "$NEVER" || true
	done
}

make_disks() {
	local bytes=${2%[KMGTP]} logical=${3:-512} units=KMGTP spec='' first=${#DISKS[@]} i

	if [[ $bytes != "$2" ]]; then
		units=${units%"${2: -1}"*}
		bytes=$((bytes << 10 * (${#units} + 1)))
	fi
	for ((i = first; i < first + $1; i++)); do
		spec+="${spec:+;}td$i,,,rw,0 $((bytes / 512)) testdisk td$i $logical ${4:-$logical}"
		DISKS+=("/dev/mapper/td$i")
	done
	dmsetup create --concise "$spec"
	((first)) || MEMBERS=("${DISKS[@]}")
}

disk() {
	local names=td${1//,/,td}

	[[ $1 != all ]] || names=all
	echo "$names ${*:2}" >"$TESTDISK/control"
}

count_io() {
	local list=${1:-all} number words word

	[[ $list != all ]] || list=${!DISKS[*]}
	IO=()
	for number in ${list//,/ }; do
		read -ra words <"$TESTDISK/td$number"
		for word in "${words[@]}"; do
			IO[${word%=*}]=$((${IO[${word%=*}]:-0} + ${word#*=}))
		done
	done
}

reset_io() {
	read_status
	disk all split "${STATUS[data_offset]}"
	disk all reset
}

array_table() {
	local options

	read -ra options <<<"$*"
	TABLE="0 ${GEOMETRY[3]} meshraid ${GEOMETRY[*]:0:3} ${#options[@]} ${*:+$* }${MEMBERS[*]}"
}

# load_table create|reload [--readonly] [OPTION...]
load_table() {
	local command=("$1" "$ARRAY")

	shift
	if [[ ${1-} == --readonly ]]; then
		command+=("$1")
		shift
	fi
	array_table "$@"
	dmsetup "${command[@]}" --table "$TABLE"
}

make_array() {
	GEOMETRY=("${@:1:4}")
	start_array "${@:5}"
}

start_array() {
	VOL=/dev/mapper/$ARRAY
	load_table create "$@"
}

reload_array() {
	load_table reload "$@" && dmsetup resume "$ARRAY"
}

stop_array() {
	dmsetup remove --retry "$ARRAY"
}

message() {
	dmsetup message "$ARRAY" 0 "$@"
}

read_status() {
	local words word

	STATUS_LINE=$(dmsetup status --noflush "$ARRAY") || fail "$ARRAY has no status"
	STATUS_LINE=${STATUS_LINE#* meshraid }
	read -ra words <<<"$STATUS_LINE"
	((${#words[@]} >= 7)) || fail "short status: $STATUS_LINE"
	STATUS=([layout]=${words[0]} [members]=${words[1]} [health]=${words[2]}
		[done]=${words[3]%/*} [total]=${words[3]#*/} [action]=${words[4]}
		[mismatches]=${words[5]} [data_offset]=${words[6]})
	for word in "${words[@]:7}"; do
		STATUS[${word%%=*}]=${word#*=}
	done
}

status_is() {
	read_status
	# shellcheck disable=SC2053
	[[ ${STATUS[$1]-} == $2 ]]
}

expect_status() {
	status_is "$@" || fail "$1 should be '$2': $STATUS_LINE"
}

wait_status() {
	wait_until status_is "$@"
}

is_idle() {
	status_is action idle && [[ ${STATUS[health]} != *a* ]]
}

wait_idle() {
	wait_until is_idle
}

expect_clean_check() {
	wait_idle
	message check
	wait_idle
	expect_eq "${STATUS[mismatches]}" 0 "the mismatch count"
}

# The log is cut at a line of our own, so nothing needs to be cleared.
mark_log() {
	LOG_MARK="selftest ${0##*/}: case $CASES, mark $EPOCHREALTIME"
	echo "<7>$LOG_MARK" >/dev/kmsg
}

read_log() {
	LOG=$(kernel-log "$LOG_MARK")
}

log_has() {
	local line

	read_log
	while IFS= read -r line; do
		[[ ! $line =~ $1 ]] || return 0
	done <<<"$LOG"
	return 1
}

expect_log() {
	log_has "$1" || fail "the kernel log lacks '$1'"
}

expect_no_log() {
	! log_has "$1" || fail "the kernel log has '$1'"
}

# find_stack SYSFS_DIRECTORY: adds a mapped device to STACK, after all that stand on it.
find_stack() {
	local holder name

	read -r name 2>/dev/null <"$1/dm/name" || return 0
	[[ -z ${SEEN[$name]-} ]] || return 0
	SEEN[$name]=1
	for holder in "$1"/holders/*; do
		find_stack "/sys/block/${holder##*/}"
	done
	STACK+=("$name")
	[[ $(<"$1/dm/suspended") == 0 ]] || dmsetup resume "$name"
}

unmount_stack() {
	local source target points=()

	while read -r source target _; do
		[[ -z ${SEEN[${source#/dev/mapper/}]-} ]] || points=("$target" "${points[@]}")
	done </proc/mounts
	((${#points[@]} == 0)) || umount "${points[@]}"
}

remove_own_disks() {
	local -A SEEN=()
	local STACK=() file name

	for file in /sys/block/dm-*/dm/name; do
		read -r name 2>/dev/null <"$file" || continue
		if [[ $name =~ ^td([0-9]+)$ ]] &&
			((BASH_REMATCH[1] >= FIRST_OWN_DISK && BASH_REMATCH[1] < ${#DISKS[@]})); then
			find_stack "${file%/dm/name}"
		fi
	done
	((${#STACK[@]})) || return 0
	unmount_stack
	dmsetup remove --retry "${STACK[@]}"
}

clean_up() {
	local i running code=0

	disk all release
	for ((i = ${#DEFERRED[@]} - 1; i >= 0; i--)); do
		eval "${DEFERRED[i]}" && continue
		echo "cleaning up failed: ${DEFERRED[i]}"
		code=1
	done
	jobs -pr >"$SCRATCH/jobs"
	mapfile -t running <"$SCRATCH/jobs"
	if ((${#running[@]})); then
		kill -KILL "${running[@]}"
		wait "${running[@]}"
	fi 2>/dev/null
	remove_own_disks && ((code == 0))
}

end_script() {
	local code=$?

	clean_up || code=1
	rm -rf --one-file-system "$SCRATCH"
	exit "$code"
}

begin_script() {
	local module

	exec {KTAP}>&1
	echo "KTAP version 1"
	if ((EUID)); then
		echo "1..0 # SKIP needs root"
		exit 4
	fi
	for module in testdisk meshraid; do
		[[ -d /sys/module/dm_$module ]] || modprobe "dm-$module" || fail "no dm-$module"
	done
	SCRATCH=$(mktemp -d) || exit
	TMP=$SCRATCH
	mkfifo "$SCRATCH/never"
	exec {NEVER}<>"$SCRATCH/never"
	trap end_script EXIT
	mark_log
}

begin_script
