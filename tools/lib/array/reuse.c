// SPDX-License-Identifier: GPL-2.0-only
/*
 * mkfs and its like leave the second superblock, and md leaves both. So a disk with their
 * signature is no member, whatever its superblock says. Three kinds do not count:
 *
 *   - those within a sound superblock, whose UUIDs and text may spell anything;
 *   - those from the annex to the end of the data, where pieces of the volume lie;
 *   - those after the data that are older than the member. md gives a date, and whatever
 *     else writes there also leaves a trace at the start.
 */
#include <endian.h>
#include <unistd.h>

#include "lib/array/reuse.h"
#include "lib/system/signature.h"
#include "lib/system/util.h"

/* In md's superblock: the major version, and the time of the last write for 0.90 and 1.x. */
#define MD_MAGIC	0xa92b4efc
#define MD_VERSION	1
#define MD_0_UPDATED	32
#define MD_1_UPDATED	48

struct search {
	int fd;
	const struct meshr_probe *probe;
	enum reuse verdict;
	char *phrase;
};

/* In bytes. A mere spare has no data, and nothing is known of a damaged or later superblock. */
static u64 data_end(const struct meshr_super *super)
{
	if (!super || super->incompatible || meshr_own_slot(super) == MESHR_SPARE)
		return 0;
	return meshr_member_sectors(&super->fixed, &super->used,
				    meshr_data_sectors(&super->fixed, super->volume_sectors)) *
	       MESHR_SECTOR;
}

/* 0 if it is not md's, or has none. */
static u32 md_date(int fd, u64 offset, bool *is_md)
{
	u32 word[MD_1_UPDATED + 1];

	*is_md = pread(fd, word, sizeof(word), offset) == sizeof(word) && le32toh(word[0]) == MD_MAGIC;
	return *is_md ? le32toh(word[word[MD_VERSION] ? MD_1_UPDATED : MD_0_UPDATED]) : 0;
}

/* The array writes only one unit of the path proof's slot, and the rest stays zero. */
static bool has_foreign_bytes(int fd, const struct meshr_super *super)
{
	u64 block[MESHR_MIN_UNIT * MESHR_SECTOR / sizeof(u64)];
	const off_t at = meshr_map_sector(0) * MESHR_SECTOR - sizeof(block);

	return super->fixed.unit < MESHR_SLOT_SECTORS &&
	       pread(fd, block, sizeof(block), at) == sizeof(block) &&
	       !meshr_is_zero(block, sizeof(block));
}

static enum reuse weigh_late(const struct search *search, u64 offset)
{
	const struct meshr_super *super = search->probe->super;
	const struct meshr_layout_info *fixed = &super->fixed;
	bool is_md;
	const u32 date = md_date(search->fd, offset, &is_md);

	if (has_foreign_bytes(search->fd, super))
		return REUSE_CERTAIN;
	if (is_md ? date && date < super->updated : !search->probe->one_copy)
		return REUSE_LEFTOVER;
	if (!search->probe->one_copy &&
	    offset / MESHR_SECTOR >= fixed->data_offset + fixed->data_limit + fixed->chunk)
		return REUSE_ENLARGED;
	return REUSE_CERTAIN;
}

static enum reuse weigh(const struct search *search, const struct signature *signature)
{
	const struct meshr_super *super = search->probe->super;
	const u64 offset = signature->offset;

	if (signature->only_protective || offset < search->probe->first_bytes ||
	    (offset >= MESHR_ANNEX_SECTOR * MESHR_SECTOR && offset < data_end(super)))
		return REUSE_NONE;
	if (offset < MESHR_MIB * MESHR_SECTOR || !super || super->incompatible)
		return REUSE_CERTAIN;
	return weigh_late(search, offset);
}

static bool note_worst(void *context, const struct signature *signature)
{
	struct search *search = context;
	const enum reuse verdict = weigh(search, signature);

	if (verdict > search->verdict) {
		free(search->phrase);
		search->phrase = xstrdup(signature->phrase);
		search->verdict = verdict;
	}
	return false;
}

/* Plain dm-crypt has no signature. But a torn superblock does not reach those bytes. */
static bool is_scribbled_on(int fd, const struct meshr_probe *probe)
{
	return data_end(probe->super) && !probe->first_bytes && has_foreign_bytes(fd, probe->super);
}

enum reuse reuse_judge(int fd, const struct meshr_probe *probe, char **phrase)
{
	struct search search = { fd, probe };

	signature_walk(fd, note_worst, &search);
	if (search.verdict >= REUSE_LIKELY) {
		*phrase = search.phrase;
		return search.verdict;
	}
	free(search.phrase);
	if (!is_scribbled_on(fd, probe))
		return search.verdict;
	*phrase = xstrdup("unknown data");
	return REUSE_LIKELY;
}

static bool is_leftover(void *context, const struct signature *signature)
{
	return weigh(context, signature) == REUSE_LEFTOVER;
}

int reuse_erase_leftovers(int fd, const struct meshr_probe *probe)
{
	return signature_walk(fd, is_leftover, &(struct search) { fd, probe });
}
