# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# The compiler of a newer suite, for that suite's kernel. It needs a newer C
# library than the host has, so it is unpacked along with its libraries, and
# each program is started through their loader.

# toolchain_packages HEADERS: what the modules for that package are built with.
# The compiler's libraries for programs in userspace are left out.
toolchain_packages() {
	local compiler packages

	compiler=$(dependency_of "$1" '^gcc-[0-9]+') || exit
	compiler=${compiler%-for-host}-x86-64-linux-gnu
	packages=$(with_dependencies "$compiler" libelf1t64) || exit
	grep -vE '^lib([a-z]*san|gomp|itm|quadmath|atomic|gprofng|cc1-)[0-9]' <<<"$packages"
}

# wrap_programs DIR: the wrapper keeps the program's name, by which gcc and
# modpost find their other parts.
wrap_programs() {
	local libraries=$1/usr/lib/x86_64-linux-gnu program magic

	while read -r program; do
		read -r -n 4 magic <"$program"
		[[ $magic == $'\x7fELF' ]] || continue
		mv "$program" "$program.elf"
		# shellcheck disable=SC2016
		printf '#!/bin/sh\nexec %q --library-path %q --argv0 "$0" %q "$@"\n' \
			"$libraries/ld-linux-x86-64.so.2" "$libraries" "$program.elf" >"$program"
		chmod +x "$program"
	done < <(find "$1"/usr/{bin,libexec,lib/linux-kbuild-*} -type f -executable \
		-not -name '*.so*' | sort)
}
