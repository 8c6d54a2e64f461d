// SPDX-License-Identifier: GPL-2.0-only
/* The machine ID is not meant to leave the machine, so the disks get a hash of it. */
#include <sys/utsname.h>
#include <uuid.h>

#include "lib/system/machine.h"

UUID_DEFINE(name_space, 0x6f, 0x1d, 0x52, 0xc8, 0x3b, 0x07, 0x4e, 0x9a, 0xa4, 0x61, 0x0c, 0xd5, 0x88,
	    0x2e, 0x73, 0xb9);

/* Before its first boot, a system has an empty file, or the word "uninitialized". */
static bool read_host(u8 host[MESHR_HOST_BYTES])
{
	FILE *file = fopen(MACHINE_ID_FILE, "re");
	u8 id[MESHR_HOST_BYTES];
	char word[40];
	bool found;

	if (!file)
		return false;
	found = fscanf(file, "%39s", word) == 1 && meshr_parse_host(word, id) && meshr_is_host(id);
	fclose(file);
	if (found)
		uuid_generate_sha1(host, name_space, (const char *)id, sizeof(id));
	return found;
}

bool machine_sign(struct meshr_table *table)
{
	struct utsname system = {};
	char *name = table->owner.name;

	if (!read_host(table->owner.host))
		return false;
	table->has_host = true;
	uname(&system);
	snprintf(name, MESHR_HOST_NAME_BYTES, "%.63s", system.nodename);
	/* The kernel says "(none)" in an initramfs. */
	if (!meshr_is_word(name, MESHR_HOST_NAME_BYTES) || *name == '(')
		*name = '\0';
	return true;
}

enum whose machine_judge(const struct meshr_owner *owner)
{
	u8 host[MESHR_HOST_BYTES];

	if (!meshr_is_host(owner->host))
		return NOBODYS;
	return read_host(host) && !memcmp(host, owner->host, sizeof(host)) ? OURS : ANOTHERS;
}

const char *whose_name(enum whose whose)
{
	return whose == OURS ? "this" : whose == ANOTHERS ? "other" : "none";
}
