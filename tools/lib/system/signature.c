// SPDX-License-Identifier: GPL-2.0-only
#include <blkid.h>
#include <string.h>

#include "lib/system/signature.h"
#include "lib/system/text.h"
#include "lib/system/util.h"

#define autoprobe __cleanup(free_probe)

static void free_probe(blkid_probe *probe)
{
	blkid_free_probe(*probe);
}

static blkid_probe new_probe(int fd)
{
	blkid_probe probe = blkid_new_probe();

	if (!probe || blkid_probe_set_device(probe, fd, 0, 0)) {
		blkid_free_probe(probe);
		return NULL;
	}
	blkid_probe_enable_superblocks(probe, 1);
	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_USAGE |
					  BLKID_SUBLKS_LABEL | BLKID_SUBLKS_MAGIC |
					  BLKID_SUBLKS_BADCSUM);
	blkid_probe_enable_partitions(probe, 1);
	blkid_probe_set_partitions_flags(probe, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
	return probe;
}

static const char *value(blkid_probe probe, const char *name)
{
	const char *text;

	return blkid_probe_lookup_value(probe, name, &text, NULL) ? NULL : text;
}

static char *describe(blkid_probe probe)
{
	const char *type = value(probe, "TYPE"), *raw_label = value(probe, "LABEL");
	autofree char *label = raw_label ? text_escaped(raw_label, "") : NULL;
	char *phrase;

	if (!type)
		return xasprintf("a partition table (%s)", value(probe, "PTTYPE") ?: "unknown");
	if (!strcmp(value(probe, "USAGE") ?: "", "filesystem"))
		phrase = xasprintf("a file system (%s", type);
	else
		phrase = xasprintf("a signature (%s", type);
	if (label)
		append(&phrase, ", label '%s'", label);
	append(&phrase, ")");
	return phrase;
}

int signature_walk(int fd, bool (*visit)(void *context, const struct signature *signature),
		   void *context)
{
	autoprobe blkid_probe probe = new_probe(fd);
	int result;

	if (!probe)
		return -1;
	while (!(result = blkid_do_probe(probe))) {
		const char *type = value(probe, "TYPE");
		autofree char *phrase = describe(probe);
		struct signature signature = {
			.phrase = phrase,
			.only_protective = !type && !strcmp(value(probe, "PTTYPE") ?: "", "PMBR"),
		};

		/* One that does not say where it is counts as lying just after a superblock's slot. */
		if (!parse_number(value(probe, type ? "SBMAGIC_OFFSET" : "PTMAGIC_OFFSET") ?: "",
				  &signature.offset))
			signature.offset = 64 * KIB;
		if (visit(context, &signature) && blkid_do_wipe(probe, 0))
			return -1;
	}
	return result < 0 ? -1 : 0;
}

static bool keep_first(void *context, const struct signature *signature)
{
	char **phrase = context;

	*phrase = *phrase ?: xstrdup(signature->phrase);
	return false;
}

int signature_find(int fd, char **phrase)
{
	int result;

	*phrase = NULL;
	result = signature_walk(fd, keep_first, phrase);
	return *phrase ? 1 : result;
}

static bool any(void *context, const struct signature *signature)
{
	return true;
}

int signature_erase(int fd)
{
	return signature_walk(fd, any, NULL);
}
