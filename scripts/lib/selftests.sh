# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
#
# Runs selftests in "guests". A guest is named KERNEL or KERNEL-Ncpu, and
# ${tests_of[GUEST]} lists its tests. Those that want the same options form a
# group and share its boots. Several lanes work through the groups at once; a
# test belongs to the boot that first creates its directory, $LOGS/GUEST/NAME.

SELFTEST_DIR=$ROOT/tests/selftests
QUICK_TIMEOUT=600

guests=()
declare -A tests_of=()

# plan_selftests KERNEL CPUS NAME...: CPUS may be empty.
plan_selftests() {
	local guest=$1${2:+-$2cpu}

	(($# > 2)) || return 0
	[[ -v tests_of[$guest] ]] || guests+=("$guest")
	tests_of[$guest]=$(printf '%s\n' "${@:3}" | awk '!seen[$0]++')
}

kernel_of() {
	echo "${1%-*cpu}"
}

# The options for scripts/vm that a guest's name stands for.
options_of() {
	printf -- '--kernel %s' "$(kernel_of "$1")"
	[[ ! $1 =~ -([0-9]+)cpu$ ]] || printf ' --cpus %s' "${BASH_REMATCH[1]}"
}

all_selftests() {
	find "$SELFTEST_DIR" -maxdepth 1 -name '*.sh' -printf '%f\n' |
		sed 's/\.sh$//' | sort
}

read_sets() {
	grep -vE '^(#|$)' "$SELFTEST_DIR/sets"
}

# A slip in that file would otherwise take a test off a kernel unnoticed.
check_sets() {
	local name set

	while read -r name set _; do
		[[ -f $SELFTEST_DIR/$name.sh ]] || die "$SELFTEST_DIR/sets: there is no selftest '$name'"
		[[ $set == short || $set == versions || $set == full ]] ||
			die "$SELFTEST_DIR/sets: the set of $name is short, versions or full, not '$set'"
	done < <(read_sets)
}

# selftests_in all|versions|short: each set includes the next.
selftests_in() {
	case $1 in
	all) all_selftests | grep -vxFf <(read_sets | awk -v full="${MESHRAID_FULL-}" \
		'$2 == "full" && !full { print $1 }') ;;
	versions) read_sets | awk '$2 != "full" { print $1 }' ;;
	short) read_sets | awk '$2 == "short" { print $1 }' ;;
	esac
}

# The options for scripts/vm on a test's "# guest:" line.
guest_options() {
	sed -n '/^# guest: /{s///p;q}' "$SELFTEST_DIR/$1.sh"
}

# The limit of one test in seconds. The kselftest settings allow for --full.
selftest_timeout() {
	local limit

	limit=$(sed -n 's/^timeout=//p' "$SELFTEST_DIR/settings")
	[[ -n ${MESHRAID_FULL-} ]] || ((limit < QUICK_TIMEOUT)) || limit=$QUICK_TIMEOUT
	[[ $(kernel_of "$1") != debug ]] || ((limit *= 5))
	echo "$limit"
}

# unclaimed GUEST OPTIONS
unclaimed() {
	local name

	for name in ${tests_of[$1]}; do
		[[ -d $LOGS/$1/$name || $(guest_options "$name") != "$2" ]] || echo "$name"
	done
}

# judge_selftest GUEST NAME SECONDS
judge_selftest() {
	local dir=$LOGS/$1/$2 status=0

	touch "$dir/judged" "$dir/log"
	tail -n 1 "$dir/log" | grep -q '^ok [^#]*$' || status=1
	record_tap "$1/$2" "$3" "$dir/log" '# ' $status
}

# judge_death GUEST BOOT NAME...: blames the test that was running, or else the
# boot as a whole, as when it leaked memory.
judge_death() {
	local guest=$1 boot=$2 name dir

	for name in "${@:3}"; do
		dir=$LOGS/$guest/$name
		[[ -f $dir/boot && $(<"$dir/boot") == "$boot" && ! -e $dir/judged ]] || continue
		cat "$LOGS/$guest/$boot.log" >>"$dir/log"
		judge_selftest "$guest" "$name" $((EPOCHSECONDS - $(stat -c %Y "$dir/boot")))
		return
	done
	record "$guest/$boot" 0 1 0 "$LOGS/$guest/$boot.log"
}

# boot_group GUEST OPTIONS NAME...
boot_group() {
	local guest=$1 options boot limit name seconds

	read -ra options <<<"$2 $(options_of "$1")"
	shift 2
	boot=boot-$lane.$((++boots))
	limit=$(selftest_timeout "$guest")
	"$ROOT/scripts/vm" --results "$LOGS/$guest" \
		--log "$LOGS/$guest/$boot.kernel.log" --timeout $(((limit + 60) * $#)) "${options[@]}" \
		-- scripts/guest/run-selftests "$SOURCE_SCRIPTS" "$boot" "$limit" "$@" \
		2>>"$LOGS/$guest/$boot.log" |
		while read -r name seconds; do
			if [[ " $* " == *" $name "* ]]; then
				judge_selftest "$guest" "$name" "$seconds"
			else
				echo "$name $seconds" >>"$LOGS/$guest/$boot.log"
			fi
		done || judge_death "$guest" "$boot" "$@"
}

# run_group GUEST OPTIONS
run_group() {
	local names name

	while mapfile -t names < <(unclaimed "$@") && ((${#names[@]})); do
		boot_group "$@" "${names[@]}"
		[[ ! -d $LOGS/$1/${names[0]} ]] || continue
		# The guest did not get as far as its first test, and never will.
		for name in "${names[@]}"; do
			mkdir "$LOGS/$1/$name" 2>/dev/null || continue
			echo "not run: there was no guest" >"$LOGS/$1/$name/log"
			judge_selftest "$1" "$name" 0
		done
	done
}

# run_lane NUMBER: lanes begin on different guests, then help each other. Lane 0
# takes them in order and lane 1 begins with the last, so the longest belongs there.
run_lane() {
	local lane=$1 boots=0 groups name options i guest

	for i in "${!guests[@]}"; do
		guest=${guests[(i - lane) % ${#guests[@]}]}
		mapfile -t groups < <(for name in ${tests_of[$guest]}; do
			printf '%s\n' "$(guest_options "$name")"
		done | sort -ru)
		mkdir -p "$LOGS/$guest"
		for options in "${groups[@]}"; do
			run_group "$guest" "$options"
		done
	done
}
