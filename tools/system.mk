# SPDX-License-Identifier: GPL-2.0-only
#
# What ties the tool to the system: manual, completion, udev, systemd, initramfs.

DATADIR ?= $(PREFIX)/share
HELPERDIR ?= $(PREFIX)/libexec/meshraid
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
UNITDIR ?= $(PREFIX)/lib/systemd/system
INITRAMFSDIR ?= $(DATADIR)/initramfs-tools

UNITS := meshraid-start@.service meshraid-monitor.service meshraid-check.service \
	meshraid-check.timer

# $(call system_files,ACTION) has ACTION deal with each MODE,SOURCE,DESTINATION.
define system_files
$(call $1,644,meshraid.8,$(DATADIR)/man/man8/meshraid.8)
$(call $1,644,system/meshraid.bash,$(DATADIR)/bash-completion/completions/meshraid)
$(call $1,644,system/69-meshraid.rules.in,$(UDEVDIR)/69-meshraid.rules)
$(call $1,755,system/start-array.in,$(HELPERDIR)/start-array)
$(call $1,755,system/announce-members.in,$(HELPERDIR)/announce-members)
$(call $1,755,system/check-arrays.in,$(HELPERDIR)/check-arrays)
$(call $1,755,system/initramfs-hook.in,$(INITRAMFSDIR)/hooks/meshraid)
$(call $1,755,system/initramfs-local-block.in,$(INITRAMFSDIR)/scripts/local-block/meshraid)
$(foreach unit,$(UNITS),$(call $1,644,system/$(unit).in,$(UNITDIR)/$(unit)) &&) true
endef

put = sed -e 's|@SBINDIR@|$(SBINDIR)|g' -e 's|@HELPERDIR@|$(HELPERDIR)|g' $2 >$(O)/filled && \
	install -D -m $1 $(O)/filled "$(DESTDIR)$3"
take = rm -f "$(DESTDIR)$3"

install:: $(O)/meshraid
	$(call system_files,put)

uninstall::
	$(call system_files,take)
	[ ! -d "$(DESTDIR)$(HELPERDIR)" ] || rmdir --ignore-fail-on-non-empty "$(DESTDIR)$(HELPERDIR)"
