// SPDX-License-Identifier: GPL-2.0-only
/* A device that does not exist is a typing error; one that has died is only a warning. */
#include "heap.h"
#include "lib/array/options.h"
#include "lib/system/device.h"

const struct cli_option heap_options[] = {
	{ "uuid", "UUID", "the array that is meant, where several could be" },
	{ "prefer", "DEVICE", "settle a tie, or two histories, in this one's favour", .repeats = true },
	{}
};

/* Given together, they must be one member. A path that is dead cannot say. */
static int check_pair(struct drive *pair)
{
	const struct meshr_super *h, *v;

	for (unsigned int p = 0; p < 2; p++)
		if (!pair->paths[p] || pair->paths[p]->probe.standing == MESHR_UNREADABLE)
			return 0;
	h = pair->paths[0]->probe.super;
	v = pair->paths[1]->probe.super;
	if (h == v || (h && v && h->index == v->index && h->token == v->token))
		return 0;
	return fail("%s and %s are not two paths to one disk: their superblocks differ",
		    pair->paths[0]->path, pair->paths[1]->path);
}

static int open_word(struct heap *heap, const char *word, unsigned int flags)
{
	struct wishes *wishes = &heap->wishes;
	autofree char *phrase = NULL;
	struct drive drive;

	if (!(flags & DISK_IMAGE) && device_lookup(word) &&
	    device_is_multipath_path(device_lookup(word))) {
		warning("passing over %s: it is a path of a multipath device", word);
		return 0;
	}
	if (drive_open(&heap->disks, word, flags, &drive))
		return -1;
	if (drive.nr_paths == 2) {
		wishes->pairs = grow(wishes->pairs, wishes->nr_pairs, sizeof(drive));
		wishes->pairs[wishes->nr_pairs++] = drive;
		if (check_pair(&drive))
			return -1;
	}
	if (drive_disk(&drive)->probe.super || drive_disk(&drive)->hung ||
	    drive_disk(&drive)->former.super || (drive.paths[1] && drive.paths[1]->probe.super))
		return 0;
	phrase = disk_describe(drive_disk(&drive));
	warning("passing over %s: it %s", word, phrase);
	return 0;
}

static int find_preferred(struct heap *heap, const char *word, unsigned int flags)
{
	struct wishes *wishes = &heap->wishes;
	autodisks struct disks own = {};
	struct drive drive;
	struct disk *disk;

	if (drive_open(&own, word, flags, &drive))
		return -1;
	for_each_disk(disk, &heap->disks) {
		if (!disk_same(disk, drive_disk(&drive)))
			continue;
		wishes->preferred = grow(wishes->preferred, wishes->nr_preferred, sizeof(disk));
		wishes->preferred[wishes->nr_preferred++] = disk;
		return 0;
	}
	return fail("--prefer %s: that is not among the members at hand", word);
}

int heap_gather(struct heap *heap, const struct args *args, unsigned int first, unsigned int flags)
{
	const char *word = arg_value(args, "uuid");

	if (word && parse_uuid(word, heap->uuid_bytes))
		return EXIT_USAGE;
	heap->uuid = word ? heap->uuid_bytes : NULL;
	if (first >= args->nr_words)
		disks_scan(&heap->disks);
	else
		drives_knock(args->words + first, args->nr_words - first);
	for (unsigned int i = first; i < args->nr_words; i++)
		if (open_word(heap, args->words[i], flags))
			return EXIT_REFUSED;
	disks_warn_of_hung(&heap->disks);
	heap_settle_reused(&heap->disks, heap->wishes.forced || !heap->wishes.writable);
	for (unsigned int i = 0; (word = arg_nth_value(args, "prefer", i)); i++)
		if (find_preferred(heap, word, flags))
			return EXIT_REFUSED;
	return EXIT_DONE;
}

void heap_free(struct heap *heap)
{
	disks_free(&heap->disks);
	free(heap->wishes.pairs);
	free(heap->wishes.preferred);
}
