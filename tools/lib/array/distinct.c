// SPDX-License-Identifier: GPL-2.0-only
#include "lib/array/distinct.h"
#include "lib/array/twins.h"
#include "lib/system/device.h"
#include "lib/system/message.h"

struct listed {
	dev_t dev;
	const char *word;
	unsigned int member;
	struct device_text identity;
	u64 sectors;
};

static int refuse_one_disk(const char *a, const char *b)
{
	return fail("%s and %s are one disk, listed twice; give two paths as HPATH,VPATH", a, b);
}

static bool are_twins(dev_t a, dev_t b)
{
	return device_twins(&a, &b);
}

static int check_distinct(const struct listed *a, const struct listed *b, bool may_write)
{
	const bool same = !strcmp(a->identity.text, b->identity.text);

	if (a->dev == b->dev && a->member == b->member)
		return fail("%s is listed twice, as both paths of D%u", device_name(a->dev).text,
			    a->member);
	if (a->dev == b->dev)
		return fail("%s is listed twice, as D%u and D%u", device_name(a->dev).text, a->member,
			    b->member);
	if (a->member == b->member ||
	    !identities_overlap(&a->identity, a->sectors, &b->identity, b->sectors) ||
	    (same && may_write ? are_twins(a->dev, b->dev) : twins_differ(a->dev, b->dev)))
		return 0;
	if (same)
		return refuse_one_disk(a->word, b->word);
	return fail("%s and %s share sectors of one disk", a->word, b->word);
}

int check_twins(const struct listing *listing, const struct drive *drives)
{
	for (unsigned int i = 0; listing->has_twins && i < listing->count; i++) {
		for (unsigned int j = 0; j < i; j++) {
			const struct disk *a = drive_disk(&drives[j]), *b = drive_disk(&drives[i]);
			const int shared = disk_same(a, b) ? twins_share_writes(a, b) : 0;

			if (shared)
				return shared < 0 ? -1 : refuse_one_disk(a->path, b->path);
		}
	}
	return 0;
}

int check_listed_once(struct listing *listing, bool may_write)
{
	autofree struct listed *listed = xcalloc(2 * listing->count, sizeof(*listed));
	struct listed *end = listed;

	for (unsigned int i = 0; i < listing->count; i++) {
		const unsigned int member = listing->slots ? listing->slots[i] : i;
		dev_t devs[2];

		drive_lookup(listing->words[i], devs);
		for (unsigned int p = 0; p < 2; p++) {
			if (!devs[p])
				continue;
			*end = (struct listed) { devs[p], listing->words[i], member,
						 device_identity(devs[p]), device_sectors(devs[p]) };
			for (const struct listed *earlier = listed; earlier < end; earlier++) {
				if (check_distinct(earlier, end, may_write))
					return -1;
				listing->has_twins |= earlier->member != member &&
						      !strcmp(earlier->identity.text, end->identity.text);
			}
			end++;
		}
	}
	return 0;
}
