# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Runs the unit tests: on the host, and as other machines under qemu-user.

# Debian's name, the compiler's and QEMU's: one big-endian, one of 32 bits.
CROSS_MACHINES=('s390x s390x-linux-gnu s390x' 'armhf arm-linux-gnueabihf arm')

all_unit_tests() {
	find "$ROOT/tests/unit" -maxdepth 1 -name 'test_*.c' -printf '%f\n' | sed 's/\.c$//' | sort
}

# build_unit_tests FLAVOUR [MAKE_ARGUMENT...]
build_unit_tests() {
	local log=$LOGS/$1-build.log

	locked "$BUILD/$1.lock" build_programs tests/unit "$BUILD/$1" "${@:2}" &>"$log" && return
	record "$1/build" 0 1 0 "$log"
	return 1
}

# run_unit_test FLAVOUR NAME [EMULATOR...]
run_unit_test() {
	local start=$SECONDS status=0 log=$LOGS/$1-$2.log

	env -C "$ROOT/tests/unit" "${@:3}" "$BUILD/$1/$2" &>"$log" || status=$?
	record_tap "$1/$2" $((SECONDS - start)) "$log" '' $status
}

# run_unit_tests NAME...
run_unit_tests() {
	local name

	need_compilers
	build_unit_tests unit || return 0
	for name; do
		run_unit_test unit "$name"
	done
}

# The sanitizers' shadow memory does not work under qemu-user.
run_cross_tests() {
	local machine arch triplet emulator name

	need_compilers
	for machine in "${CROSS_MACHINES[@]}"; do
		read -r arch triplet emulator <<<"$machine"
		host_install qemu-user "gcc-$triplet" "libc6-dev-$arch-cross"
		build_unit_tests "unit-$arch" CC="$triplet-gcc" SANITIZE= || continue
		for name in $(all_unit_tests); do
			run_unit_test "unit-$arch" "$name" "qemu-$emulator" -L "/usr/$triplet"
		done
	done
}
