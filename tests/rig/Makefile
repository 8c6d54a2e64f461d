# SPDX-License-Identifier: GPL-2.0-only
#
# make O=DIR: the programs that the selftests use. Kbuild makes dm-testdisk.ko.

O ?= ../../build/rig
CFLAGS ?= -O2 -g
RIG_CFLAGS = -std=gnu11 -D_GNU_SOURCE -Wall -Wextra -Werror -pthread -MMD

PROGRAMS = seeded-io kernel-log power-cut mesh-parity restless-write edit-super
CRASH = $(patsubst %.c,%.o,$(wildcard crash/*.c))

all: $(addprefix $(O)/,$(PROGRAMS))

$(O)/seeded-io: $(addprefix $(O)/,seeded-io.o aio.o uring.o pattern.o util.o)
$(O)/kernel-log: $(addprefix $(O)/,kernel-log.o kmsg.o util.o)
$(O)/power-cut: $(addprefix $(O)/,$(CRASH) aio.o kmsg.o pattern.o util.o)
$(O)/mesh-parity: $(addprefix $(O)/,mesh-parity.o pattern.o util.o)
$(O)/restless-write: $(addprefix $(O)/,restless-write.o util.o)
$(O)/edit-super: $(addprefix $(O)/,edit-super.o util.o)

# Static, because the loader's work is most of what a start costs under emulation.
$(addprefix $(O)/,$(PROGRAMS)):
	$(CC) -static -s -pthread -o $@ $^

$(O)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(RIG_CFLAGS) $(CFLAGS) -c -o $@ $<

-include $(wildcard $(O)/*.d $(O)/crash/*.d)

.PHONY: all
