# SPDX-License-Identifier: GPL-2.0-only
#
# make O=DIR: DIR/test_*, each of which tests a part of the core and prints TAP.
# MESHRAID_FULL=1 makes them run longer, and MESHRAID_SEED=N with other random numbers.

O ?= ../../build/unit
CFLAGS ?= -O2 -g
CORE = ../../dm-meshraid/core
SANITIZE = -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
UNIT_CFLAGS = -std=gnu11 -D_GNU_SOURCE -Wall -Wextra -Werror -Wno-sign-compare \
	-Wno-unused-parameter -I$(CORE)/.. -I../rig -MMD -MP

vpath %.c $(CORE) ../rig
vpath host.c ../../tools/lib/system

TESTS = $(patsubst %.c,$(O)/%,$(wildcard test_*.c))
SHARED = $(notdir $(wildcard $(CORE)/*.c)) host.c util.c $(filter-out test_%,$(wildcard *.c))

all: $(TESTS)

$(TESTS): %: %.o $(SHARED:%.c=$(O)/%.o)
	$(CC) $(SANITIZE) -o $@ $^

$(O)/%.o: %.c
	@mkdir -p $(O)
	$(CC) $(UNIT_CFLAGS) $(SANITIZE) $(CFLAGS) -c -o $@ $<

-include $(wildcard $(O)/*.d)

.PHONY: all
