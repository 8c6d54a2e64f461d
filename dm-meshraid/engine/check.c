// SPDX-License-Identifier: GPL-2.0-only
/*
 * A plan decodes along one line, and cannot see that its parity is stale. So where it
 * may be, the band first reads the whole unit. core/doubt.c says what follows from that.
 * The band keeps only the verdict, and its plan reads again what it needs.
 *
 * Healing is checked too. It would copy a wrong byte from its line, and with two cells
 * wrong, no scrub could name either.
 */
#include "core/locate.h"
#include "engine/check.h"

void mr_check_begin(struct mr_band *band)
{
	const struct mr_engine_parts *parts = band->parts;

	band->suspicion = MR_TRUSTED;
	if (mr_intent_stale(parts->intent, band->offset)) {
		band->suspicion = MR_STALE_PARITY;
		mr_intent_accounted(parts->intent, &band->accounted);
	} else if (band->offset < READ_ONCE(parts->super->recheck) &&
		   !mr_gate_synced(parts->gate, band->offset)) {
		band->suspicion = MR_RECHECK;
	}
}

static bool examined(const struct mr_band *band)
{
	return !mr_set_empty(&band->examined) &&
	       mr_set_equal(&band->examined, &band->request.unusable);
}

void mr_check_apply(struct mr_band *band)
{
	struct mr_request *request = &band->request;
	const bool agree = !examined(band) || band->agreed;
	struct mr_set accounted = request->absent;

	mr_set_and(&accounted, &band->accounted);
	mr_weigh_doubt(&band->spec->geo, band->suspicion, agree, &request->unusable, &accounted,
		       &request->distrust, &band->literal);
	if (!mr_marks_have_holes(band->parts->marks))
		band->literal = band->doubt;
	mr_set_and(&band->literal, &band->doubt);

	/* A band that only heals leaves alone what it cannot be sure of. */
	if ((!agree || !mr_set_empty(&request->distrust) ||
	     (band->suspicion == MR_STALE_PARITY && !mr_set_empty(&band->literal))) &&
	    !mr_band_writes(band) && !band->orders.all_parity) {
		request->heal = band->orders.targets;
		request->all_parity = false;
	}
}

/* Where the initial sync has not been, lines that disagree say nothing. */
static bool heals_with_care(const struct mr_band *band)
{
	return band->orders.checked && !mr_set_empty(&band->request.heal) &&
	       band->spec->geo.shape.axes > 1 && mr_gate_synced(band->parts->gate, band->offset);
}

bool mr_check_due(const struct mr_band *band)
{
	return (band->suspicion != MR_TRUSTED || heals_with_care(band)) &&
	       (!mr_set_empty(&band->plan.decode) || !mr_set_empty(&band->plan.lose)) &&
	       !examined(band);
}

static void compare(struct mr_band *band)
{
	const struct mr_buffer *spare = list_last_entry(&band->loan.buffers, struct mr_buffer, link);

	if (band->group.any_failed) {
		mr_set_or(&band->bad, &band->group.failed);
	} else {
		band->examined = band->request.unusable;
		band->agreed = mr_cross_check(band->decoder, band->cells, band->sectors * MR_SECTOR,
					      spare->data);
		if (!band->agreed)
			mr_band_narrow(band);
	}
	mr_repay(&band->loan);
	band->step = band->then;
	mr_task_queue(&band->task);
}

static void read_all(struct mr_band *band)
{
	struct mr_set usable = band->spec->geo.all;

	mr_set_subtract(&usable, &band->request.unusable);
	mr_band_read(band, &band->spec->geo.all, &usable, compare);
}

void mr_check_run(struct mr_band *band, void (*then)(struct mr_band *band))
{
	band->then = then;
	mr_band_borrow(band, band->spec->geo.members + 1, read_all);
}
