// SPDX-License-Identifier: GPL-2.0-only
/*
 * A mapping that only passes sectors through is just another name for them. So it does
 * not count as a use, though a file system or an array on top of it does.
 */
#include "lib/array/busy.h"
#include "lib/array/twins.h"
#include "lib/system/message.h"

struct use {
	dev_t dev;
	struct device_text identity, user;
	u64 sectors;
	bool by_array;
};

static bool passes_through(dev_t holder, const struct use *use)
{
	struct device_text identity = device_identity(holder);

	return identities_overlap(&identity, device_sectors(holder), &use->identity, use->sectors);
}

static bool find_use(dev_t dev, struct use *use)
{
	autofree dev_t *holders = NULL;
	int count = device_holders(dev, &holders);

	*use = (struct use) { .dev = dev, .user = device_direct_user(dev) };
	if (!use->user.text[0])
		return false;
	use->identity = device_identity(dev);
	use->sectors = device_sectors(dev);
	for (int i = 0; i < count; i++) {
		if (passes_through(holders[i], use))
			continue;
		use->user = device_held_by(holders[i]);
		use->by_array = device_has_target(holders[i], TARGET_NAME);
		return true;
	}
	return !count;
}

static bool is_of_seat(const struct use *use, const struct member *seat)
{
	for (unsigned int p = 0; seat && p < seat->nr_paths; p++)
		if (seat->paths[p].dev &&
		    !strcmp(device_identity(seat->paths[p].dev).text, use->identity.text))
			return true;
	return false;
}

/*
 * A larger device that is in use may only be shared out, as among logical volumes, with
 * @disk as one share. That is no obstacle unless its user is an array, which takes it all.
 */
static int check_disk(const struct disk *disk, const struct use *uses, int count,
		      const struct member *seat)
{
	struct device_text identity = disk_identity(disk);

	for (const struct use *use = uses; use < uses + count; use++)
		if (identities_overlap(&identity, disk->sectors, &use->identity, use->sectors) &&
		    (use->by_array || use->sectors <= disk->sectors) && !is_of_seat(use, seat) &&
		    !(disk->dev && twins_differ(disk->dev, use->dev)))
			return fail("%s is in use: it shares sectors with %s, which is %s", disk->path,
				    device_name(use->dev).text, use->user.text);
	return 0;
}

int check_not_busy(const struct drive *drives, unsigned int count, const struct member *seat)
{
	autofree dev_t *devs = NULL;
	int nr_devs = device_list(&devs), nr_uses = 0, result = 0;
	autofree struct use *uses = xcalloc(nr_devs + 1, sizeof(*uses));

	for (int i = 0; i < nr_devs; i++)
		nr_uses += find_use(devs[i], &uses[nr_uses]);
	for (const struct drive *drive = drives; drive < drives + count; drive++)
		for (unsigned int p = 0; p < drive->nr_paths; p++)
			if (drive->paths[p])
				result |= check_disk(drive->paths[p], uses, nr_uses, seat);
	return result;
}
