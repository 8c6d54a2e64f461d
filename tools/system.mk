# SPDX-License-Identifier: GPL-2.0-only
#
# What ties the tool to the system: manual, completion, udev, systemd, initramfs.

DATADIR ?= $(PREFIX)/share
HELPERDIR ?= $(PREFIX)/libexec/meshraid
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
UNITDIR ?= $(PREFIX)/lib/systemd/system
INITRAMFSDIR ?= $(DATADIR)/initramfs-tools
DRACUTDIR ?= $(PREFIX)/lib/dracut/modules.d

UNITS := meshraid-start@.service meshraid-monitor.service meshraid-check.service \
	meshraid-check.timer
HELPERS := start-array announce-members check-arrays arrays-beneath swap-arrays note-host \
	refuse-hibernation early-start early-resume early-search
RULES := 63-meshraid-member.rules 69-meshraid.rules
DRACUT_MODULE := $(DRACUTDIR)/90meshraid
DROP_INS := $(foreach way,hibernate hybrid-sleep suspend-then-hibernate,\
	$(UNITDIR)/systemd-$(way).service.d)

# $(call system_files,ACTION) has ACTION deal with each MODE,SOURCE,DESTINATION.
define system_files
$(call $1,644,meshraid.8,$(DATADIR)/man/man8/meshraid.8)
$(call $1,644,system/meshraid.bash,$(DATADIR)/bash-completion/completions/meshraid)
$(foreach rules,$(RULES),$(call $1,644,system/$(rules).in,$(UDEVDIR)/$(rules)) &&) true
$(foreach helper,$(HELPERS),$(call $1,755,system/$(helper).in,$(HELPERDIR)/$(helper)) &&) true
$(call $1,644,system/early-lib.sh.in,$(HELPERDIR)/early-lib.sh)
$(call $1,644,system/12-meshraid-look.rules.in,$(HELPERDIR)/12-meshraid-look.rules)
$(call $1,755,system/initramfs-hook.in,$(INITRAMFSDIR)/hooks/meshraid)
$(call $1,755,system/initramfs-local-block.in,$(INITRAMFSDIR)/scripts/local-block/meshraid)
$(call $1,755,system/initramfs-init-bottom.in,$(INITRAMFSDIR)/scripts/init-bottom/meshraid)
$(call $1,755,system/dracut-module-setup.sh.in,$(DRACUT_MODULE)/module-setup.sh)
$(call $1,644,system/dracut-devices.sh.in,$(DRACUT_MODULE)/devices.sh)
$(foreach hook,start finished cleanup,\
	$(call $1,644,system/dracut-$(hook).sh.in,$(DRACUT_MODULE)/meshraid-$(hook).sh) &&) true
$(foreach dir,$(DROP_INS),$(call $1,644,system/hibernate.conf.in,$(dir)/meshraid.conf) &&) true
$(foreach unit,$(UNITS),$(call $1,644,system/$(unit).in,$(UNITDIR)/$(unit)) &&) true
endef

put = sed -e 's|@SBINDIR@|$(SBINDIR)|g' -e 's|@HELPERDIR@|$(HELPERDIR)|g' \
	-e 's|@UDEVDIR@|$(UDEVDIR)|g' $2 >$(O)/filled && \
	install -D -m $1 $(O)/filled "$(DESTDIR)$3"
take = rm -f "$(DESTDIR)$3"

install:: $(O)/meshraid
	$(call system_files,put)

uninstall::
	$(call system_files,take)
	for dir in $(HELPERDIR) $(DRACUT_MODULE) $(DROP_INS); do \
		[ ! -d "$(DESTDIR)$$dir" ] || rmdir --ignore-fail-on-non-empty "$(DESTDIR)$$dir"; \
	done
