// SPDX-License-Identifier: GPL-2.0-only
/*
 * Disks that are wrong and give no error, in an array that verifies. Most lies keep to
 * a few members, or they would soon be too many for the judge to ask anything.
 */
#include "actions.h"
#include "judge.h"
#include "load.h"
#include "run.h"

static struct disk *draw_liar(void)
{
	const unsigned int most = array.shape.axes > 2 ? 3 : 1;

	if (!judge_verifies() || array.table.read_only)
		return NULL;
	return array.disk[(one_in(8) ? draw(array.mesh.members) : run_seed + draw(most)) %
			  array.mesh.members];
}

void lie_in_a_sector(void)
{
	const uint32_t sector = DATA_START + load_draw_offset() + draw(array.plan.unit);
	struct disk *disk = draw_liar();

	if (!disk)
		return;
	trace("member %u: offset %u is silently wrong", disk->slot, sector - DATA_START);
	disk_scramble(disk, sector, 1);
	judge_wrong_bytes(disk, sector, 1, LIE_AT_RANDOM);
}

void lie_in_a_request(void)
{
	static const enum flaw flaws[] = { LOSES_ONE_WRITE, MISDIRECTS_ONE_WRITE, GARBLES_ONE_READ };
	struct disk *disk = draw_liar();

	for (unsigned int count = draw_scale(4); disk && count; count--)
		disk_add_flaw(disk, DATA_START + load_draw_offset(), draw_from(flaws));
}

/*
 * The disk turns to garbage, or drops writes until it is brought back. One that drops its
 * superblocks too may leave too few members for a start, so only cases-verify.c has that.
 */
void lie_throughout(void)
{
	static const uint32_t deaf[][2] = {
		{ DATA_START, DISK_SECTORS }, { RING_START, RING_END }, { 256, RING_END },
	};
	const unsigned int kind = draw(4);
	struct disk *disk = draw_liar();

	if (!disk || !judge_survives(ONE(disk->slot)))
		return;
	disk->untrustworthy = true;
	judge_member_out(disk->slot);
	if (kind == 3) {
		trace("member %u turns to garbage", disk->slot);
		disk_scramble(disk, DATA_START, array.plan.offsets);
		judge_wrong_bytes(disk, DATA_START, array.plan.offsets, LIE_AT_RANDOM);
		return;
	}
	trace("member %u drops writes from %u to %u", disk->slot, deaf[kind][0], deaf[kind][1]);
	disk->deaf_from = deaf[kind][0];
	disk->deaf_to = deaf[kind][1];
	judge_wrong_bytes(disk, DATA_START, array.plan.offsets, kind ? LIE_IN_THE_RING : LIE_WITH_DATA);
}
