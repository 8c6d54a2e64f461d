# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
#
# Runs "selftests" on "kernels". Tests that want the same guest form a group and
# share its boots. Several lanes work through the groups at once; a test belongs
# to the guest that first creates its directory, $LOGS/KERNEL/NAME.

SELFTEST_DIR=$ROOT/tests/selftests
QUICK_TIMEOUT=600

all_selftests() {
	find "$SELFTEST_DIR" -maxdepth 1 -name '*.sh' -printf '%f\n' |
		sed 's/\.sh$//' | sort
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
	[[ $1 != debug ]] || ((limit *= 5))
	echo "$limit"
}

# unclaimed KERNEL OPTIONS
unclaimed() {
	local name

	for name in "${selftests[@]}"; do
		[[ -d $LOGS/$1/$name || $(guest_options "$name") != "$2" ]] || echo "$name"
	done
}

# judge_selftest KERNEL NAME SECONDS
judge_selftest() {
	local dir=$LOGS/$1/$2 status=0

	touch "$dir/judged" "$dir/log"
	tail -n 1 "$dir/log" | grep -q '^ok [^#]*$' || status=1
	record_tap "$1/$2" "$3" "$dir/log" '# ' $status
}

# judge_death KERNEL BOOT NAME...: blames the test that was running, or else the
# boot as a whole, as when it leaked memory.
judge_death() {
	local kernel=$1 boot=$2 name dir

	for name in "${@:3}"; do
		dir=$LOGS/$kernel/$name
		[[ -f $dir/boot && $(<"$dir/boot") == "$boot" && ! -e $dir/judged ]] || continue
		cat "$LOGS/$kernel/$boot.log" >>"$dir/log"
		judge_selftest "$kernel" "$name" $((EPOCHSECONDS - $(stat -c %Y "$dir/boot")))
		return
	done
	record "$kernel/$boot" 0 1 0 "$LOGS/$kernel/$boot.log"
}

# boot_group KERNEL OPTIONS NAME...
boot_group() {
	local kernel=$1 options boot limit name seconds

	read -ra options <<<"$2"
	shift 2
	boot=boot-$lane.$((++boots))
	limit=$(selftest_timeout "$kernel")
	"$ROOT/scripts/vm" --kernel "$kernel" --results "$LOGS/$kernel" \
		--log "$LOGS/$kernel/$boot.kernel.log" --timeout $(((limit + 60) * $#)) "${options[@]}" \
		-- scripts/guest/run-selftests "$SOURCE_SCRIPTS" "$boot" "$limit" "$@" \
		2>>"$LOGS/$kernel/$boot.log" |
		while read -r name seconds; do
			if [[ " $* " == *" $name "* ]]; then
				judge_selftest "$kernel" "$name" "$seconds"
			else
				echo "$name $seconds" >>"$LOGS/$kernel/$boot.log"
			fi
		done || judge_death "$kernel" "$boot" "$@"
}

# run_group KERNEL OPTIONS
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

# run_lane NUMBER: lanes begin on different kernels, then help each other.
run_lane() {
	local lane=$1 boots=0 groups name options i kernel

	mapfile -t groups < <(for name in "${selftests[@]}"; do
		printf '%s\n' "$(guest_options "$name")"
	done | sort -ru)
	for i in "${!kernels[@]}"; do
		kernel=${kernels[(i + lane) % ${#kernels[@]}]}
		mkdir -p "$LOGS/$kernel"
		for options in "${groups[@]}"; do
			run_group "$kernel" "$options"
		done
	done
}
