# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# The virtual machine: its hardware, its kernel arguments, and what in its log
# counts as a failure.

# Features that are slow to emulate are left out; AVX2 and SSE4.2 stay.
EMULATED_CPU=max,-erms,-la57,-smap,-smep,-pku,-pks,-mpx,-svm

# The other CPUs come online after boot: emulation can otherwise race with the
# kernel's patching of its own code.
KERNEL_ARGUMENTS=(
	console=ttyS0 quiet maxcpus=1 panic=-1 oops=panic
	mitigations=off nokaslr norandmaps init_on_alloc=0 randomize_kstack_offset=off
	audit=0 cryptomgr.notests tsc=reliable no_timer_check lpj=8000000
	watchdog_thresh=30 rcupdate.rcu_cpu_stall_timeout=90 rcupdate.rcu_expedited=1
)

# shellcheck disable=SC2034
PANIC_ARGUMENTS=(panic_on_warn=1 sysctl.kernel.hung_task_panic=1 softlockup_panic=1)

KERNEL_COMPLAINTS='\] (WARNING: |.*\bBUG: |kernel BUG|Oops|general protection|UBSAN: '
KERNEL_COMPLAINTS+='|INFO: (task .* blocked|trying to register)|rcu: INFO: |Kernel panic'
KERNEL_COMPLAINTS+='|kmemleak report: )'

# /dev/kvm can open, and then hang the guest, where the CPU has no support.
kvm_works() {
	[[ -r /dev/kvm && -w /dev/kvm ]] && grep -qwE 'vmx|svm' /proc/cpuinfo
}

# The functions below add to the array "machine".

# add_board CPUS MEGABYTES [ARCHITECTURE]
add_board() {
	machine+=(-nodefaults -no-user-config -display none -nic none -no-reboot)
	machine+=(-smp "$1" -m "$2" -device virtio-serial-pci)
	"add_${3:-amd64}_board"
}

# This CPU has 16 KiB pages, but not the pointer authentication that is slow to emulate.
add_arm64_board() {
	KERNEL_ARGUMENTS+=(console=ttyAMA0)
	machine+=(-machine 'virt,gic-version=3' -accel 'tcg,thread=multi' -cpu cortex-a76)
}

# The older pc board computes its interrupt routing in ACPI code, which takes the
# debug kernel 20 seconds for each device.
add_amd64_board() {
	machine+=(-machine 'q35,usb=off,sata=off,smbus=off')
	if kvm_works; then
		machine+=(-accel kvm -cpu host)
	else
		machine+=(-accel 'tcg,thread=multi' -cpu "$EMULATED_CPU")
	fi
}

# add_share TAG DIR [OPTIONS]
add_share() {
	machine+=(-virtfs "local,mount_tag=$1,path=${2//,/,,},security_model=none,multidevs=remap${3-}")
}

# add_port NAME FILE
add_port() {
	: >"$2"
	machine+=(-chardev "file,id=$1,path=${2//,/,,},append=on")
	machine+=(-device "virtserialport,chardev=$1,name=$1")
}

add_terminal() {
	machine+=(-chardev 'stdio,id=terminal,signal=off' -device 'virtconsole,chardev=terminal')
}

# add_disk FILE MEGABYTES
add_disk() {
	truncate -s "$2M" "$1"
	machine+=(-drive "file=${1//,/,,},format=raw,if=virtio,cache=unsafe")
}

# add_kernel KERNEL INITRAMFS LOG [ARGUMENT...]
add_kernel() {
	machine+=(-kernel "$(kernel_dir "$1")/vmlinuz" -initrd "$2" -serial "file:$3")
	machine+=(-append "${KERNEL_ARGUMENTS[*]} ${*:4}")
}

# Prints the first complaint in a kernel log; fails if there is none.
first_complaint() {
	grep -aE -m 1 -B 2 -A 40 "$KERNEL_COMPLAINTS" "$1"
}
