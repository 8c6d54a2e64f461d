# SPDX-License-Identifier: GPL-2.0-only
#
# make [O=DIR]                          builds DIR/meshraid
# make install|uninstall [DESTDIR=] [PREFIX=]
#
# A file *.mk beside this one may add to the install and uninstall rules.

O ?= ../build/tools
PREFIX ?= /usr/local
SBINDIR ?= $(PREFIX)/sbin
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g

CORE := ../dm-meshraid/core
PACKAGES := blkid devmapper json-c libudev libxxhash uuid
WARNINGS := -Wall -Wextra -Wshadow -Wmissing-prototypes -Wformat=2 -Wno-unused-parameter \
	-Wno-sign-compare -Wno-missing-field-initializers
TOOL_CFLAGS := -std=gnu11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 $(WARNINGS) -I. -I../dm-meshraid \
	$(shell $(PKG_CONFIG) --cflags $(PACKAGES) 2>/dev/null)
TOOL_LIBS = $(shell $(PKG_CONFIG) --libs $(PACKAGES)) -lm

OBJECTS := $(patsubst %.c,$(O)/%.o,$(wildcard *.c lib/*/*.c)) \
	$(patsubst $(CORE)/%.c,$(O)/core/%.o,$(wildcard $(CORE)/*.c))

all: $(O)/meshraid

$(O)/meshraid: $(OBJECTS)
	$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--as-needed -o $@ $^ $(TOOL_LIBS)

define compile
@mkdir -p $(@D)
$(CC) $(TOOL_CFLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<
endef

$(O)/core/%.o: $(CORE)/%.c Makefile | libraries
	$(compile)

$(O)/%.o: %.c Makefile | libraries
	$(compile)

libraries:
	@$(PKG_CONFIG) --exists --print-errors $(PACKAGES) || { \
		echo "On Debian: apt install pkg-config libblkid-dev libdevmapper-dev" \
			"libjson-c-dev libudev-dev libxxhash-dev uuid-dev" >&2; exit 1; }

install:: $(O)/meshraid
	install -D -m 755 $(O)/meshraid "$(DESTDIR)$(SBINDIR)/meshraid"

uninstall::
	rm -f "$(DESTDIR)$(SBINDIR)/meshraid"

clean:
	rm -f $(O)/meshraid $(OBJECTS) $(OBJECTS:.o=.d)

-include $(wildcard *.mk) $(OBJECTS:.o=.d)

.PHONY: all libraries install uninstall clean
