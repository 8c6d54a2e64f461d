# SPDX-License-Identifier: GPL-2.0-only
#
# make [KDIR=...]                                    dm-meshraid/dm-meshraid.ko and build/meshraid
# make install [KDIR=...] [DESTDIR=...] [PREFIX=...] both; also install-module, install-tool
# make uninstall, make clean

KDIR ?= /lib/modules/$(shell uname -r)/build
TOOL_DIR ?= $(CURDIR)/build

# Debian's kernel.release holds the upstream version, so ask the header.
RELEASE = $(shell cut -d '"' -f 2 $(KDIR)/include/generated/utsrelease.h)
MODULE_DIR = $(DESTDIR)/lib/modules/$(RELEASE)/extra
DEPMOD = $(if $(DESTDIR),,depmod $(RELEASE))

# Without pahole a kernel that has BTF could not link the module.
NO_BTF = $(if $(shell command -v pahole),,CONFIG_DEBUG_INFO_BTF_MODULES=)

all: module tool

headers:
	@test -f $(KDIR)/include/generated/utsrelease.h || { \
		echo "No kernel headers in $(KDIR): install linux-headers-$$(uname -r), or set KDIR." >&2; \
		exit 1; }

module: headers
	$(MAKE) -C $(KDIR) M=$(CURDIR) $(NO_BTF) modules

tool:
	@mkdir -p $(TOOL_DIR)
	$(MAKE) -C tools O=$(TOOL_DIR)

install: install-module install-tool

install-module: module
	install -D -m 644 dm-meshraid/dm-meshraid.ko $(MODULE_DIR)/dm-meshraid.ko
	$(DEPMOD)

install-tool: tool
	$(MAKE) -C tools O=$(TOOL_DIR) install

uninstall: uninstall-module uninstall-tool

uninstall-module: headers
	rm -f $(MODULE_DIR)/dm-meshraid.ko
	$(DEPMOD)

uninstall-tool:
	$(MAKE) -C tools O=$(TOOL_DIR) uninstall

clean:
	rm -rf build
	find . -name .git -prune -o -type f \( -name '*.o' -o -name '*.ko' -o -name '*.mod' \
		-o -name '*.mod.c' -o -name '.*.cmd' -o -name '.*.d' -o -name Module.symvers \
		-o -name modules.order \) -exec rm {} +

.PHONY: all headers module tool clean
.PHONY: install install-module install-tool uninstall uninstall-module uninstall-tool
