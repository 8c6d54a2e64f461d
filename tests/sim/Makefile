# SPDX-License-Identifier: GPL-2.0-only
#
# make [O=DIR] [MODULE=DIR] [CHECKS=FLAGS]: the simulator, around the module in DIR.
# CHECKS instrument the module's sources, and MODULE_CFLAGS are for them alone too.

O ?= ../../build/sim
MODULE ?= ../../dm-meshraid
CHECKS ?= -fsanitize=address,undefined -fno-sanitize-recover=all
CFLAGS ?= -O1 -g

COMMON = -std=gnu11 -D_GNU_SOURCE -fno-strict-aliasing -fno-omit-frame-pointer -MMD \
	 -U_FORTIFY_SOURCE -fcf-protection=none -Wall -Wextra -Werror -Wno-unused-parameter \
	 -Wno-missing-field-initializers -Wno-sign-compare \
	 $(if $(findstring address,$(CHECKS)),-DSIM_SANITIZED)
SOURCES = $(filter-out %.mod.c,$(shell cd $(MODULE) && find . -name '*.c' -printf '%P\n'))
HEADERS = $(addprefix $(O)/include/,$(sort \
	$(shell grep -rhoP --include='*.[ch]' 'include <\K(linux|asm)/[^>]*' $(MODULE))))
OWN = $(wildcard *.c kernel/*.c)
RIG = util.c pattern.c crash/mesh.c crash/model.c

$(O)/sim: $(SOURCES:%.c=$(O)/module/%.o) $(OWN:%.c=$(O)/own/%.o) $(RIG:%.c=$(O)/rig/%.o)
	$(CC) $(CHECKS) -o $@ $^

# Each of the kernel's headers leads to the stand-in.
$(HEADERS):
	@mkdir -p $(@D)
	@echo '#include "kernel/kernel.h"' >$@

$(O)/module/%.o: $(MODULE)/%.c | $(HEADERS)
	@mkdir -p $(@D)
	$(CC) $(COMMON) $(CFLAGS) $(CHECKS) $(MODULE_CFLAGS) -D__KERNEL__ \
		-Wno-unused-value -Wno-format-truncation \
		-I$(O)/include -iquote . -iquote $(MODULE) -c -o $@ $(abspath $<)

$(O)/own/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(COMMON) $(CFLAGS) -O3 -march=native -c -o $@ $<

$(O)/rig/%.o: ../rig/%.c
	@mkdir -p $(@D)
	$(CC) $(COMMON) $(CFLAGS) -O3 -march=native -c -o $@ $<

-include $(shell find $(O) -name '*.d' 2>/dev/null)
